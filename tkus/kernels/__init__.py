"""Numba code, and the array layouts that it works on."""
