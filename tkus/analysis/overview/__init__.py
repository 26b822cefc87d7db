"""What `tkus.report` finds out about a database, before any of it is put into words."""
