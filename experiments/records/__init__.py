"""What is stored, and what makes two runs the same."""
