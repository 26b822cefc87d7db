"""All that needs Numba. A warm start imports none of it."""
