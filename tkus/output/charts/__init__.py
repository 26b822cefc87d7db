"""A result as a Matplotlib figure."""
