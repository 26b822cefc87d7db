"""The tables of a study, runs.csv, and what a sweep prints."""
