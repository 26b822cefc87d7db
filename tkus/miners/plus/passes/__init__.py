"""The top k with its ties, by passes at falling thresholds."""
