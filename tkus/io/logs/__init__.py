"""Turns the table of an event log into events: which columns count, and which rows."""
