"""The JSON records of a results folder: their fields, their files, and which are drawn."""
