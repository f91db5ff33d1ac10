"""How a front or a result shows itself: its plots, and its table in a notebook."""
