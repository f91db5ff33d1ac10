"""Other programs: pymoo, problem files, and tables."""
