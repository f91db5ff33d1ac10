"""Models of the objectives and constraints, and the choice of points by them."""
