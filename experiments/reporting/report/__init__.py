"""report.html, which is one self-contained file, and its Markdown twin."""
