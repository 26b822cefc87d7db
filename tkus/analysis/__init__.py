"""Questions about a database other than the top k: measures, matches and order effects."""
