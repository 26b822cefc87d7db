"""Who is wrong, what is noise, and a verdict on each claim."""
