"""Algorithms that move each member by its gradient alone."""
