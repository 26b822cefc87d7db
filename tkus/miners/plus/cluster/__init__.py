"""TKUS+ on Dask."""
