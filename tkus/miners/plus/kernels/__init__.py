"""The compiled part of TKUS+."""
