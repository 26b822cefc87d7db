"""Everything that needs Numba. A process that finds its kernels in the cache imports none of it.

Only `shortcuts.py` uses Numba's private interfaces, and only the child process imports it.
"""
