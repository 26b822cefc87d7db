"""The kernels of TKUS+. docs/algorithms.md proves each of their bounds."""
