"""TKUS as in the paper."""
