"""How a pass is cut into tasks, and who runs them."""
