"""The miners, and the Python that drives their kernels."""
