"""Who is wrong, how costs grow, and a verdict on each claim."""
