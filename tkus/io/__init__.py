"""Reads every kind of input into a Database, and writes SPMF files. `reading.py` is the way in."""
