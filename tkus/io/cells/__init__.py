"""One column to values: times, money and labels."""
