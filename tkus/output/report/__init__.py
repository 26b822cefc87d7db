"""The report: one page that says what a log shows, in the words of its owner."""
