"""Parses the cells of one column as times, as money or as labels."""
