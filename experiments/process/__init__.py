"""One run in isolation: start it, watch it, measure it."""
