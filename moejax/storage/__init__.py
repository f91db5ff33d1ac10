"""Stored work: the container, identity, checkpoints, and what earlier releases wrote."""
