"""What TKUS and TKUS+ share: how patterns are encoded, the top k, and the clock of a search."""
