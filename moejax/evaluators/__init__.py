"""What makes evaluations on the host: black boxes, and their worker processes."""
