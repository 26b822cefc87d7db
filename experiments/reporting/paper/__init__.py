"""What the TKUS paper printed, beside our runs."""
