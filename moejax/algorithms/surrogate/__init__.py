"""Published algorithms that choose each point by Gaussian processes of the evaluations."""
