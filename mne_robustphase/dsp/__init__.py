"""Array maths on NumPy and SciPy alone. Internal."""
