"""Bytes to rows, one format a file."""
