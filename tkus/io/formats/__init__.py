"""Each module reads one file format, into a table of cells or straight into sequences."""
