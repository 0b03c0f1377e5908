"""Drawing for the plot methods and the reports. Internal."""
