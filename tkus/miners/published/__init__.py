"""TKUS as Zhang, Du, Gan and Yu published it. Start with `plain.py`."""
