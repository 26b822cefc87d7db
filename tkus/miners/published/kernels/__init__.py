"""The compiled part of TKUS and TKHUS-Span."""
