"""Order effects: pairs of items whose order is more than chance and the calendar explain."""
