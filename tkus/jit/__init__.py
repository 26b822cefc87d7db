"""Turns kernels, which are plain Python functions, into machine code."""
