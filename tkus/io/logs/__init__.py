"""Rows to a Database."""
