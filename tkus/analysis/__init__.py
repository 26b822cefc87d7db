"""What a database says about a pattern or a result."""
