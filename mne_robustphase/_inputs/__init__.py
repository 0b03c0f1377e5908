"""The bridge from Raw and Epochs to clean arrays, and back to Annotations."""
