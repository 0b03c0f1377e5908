"""The bridge from Raw and Epochs to clean arrays, and back to Annotations."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
