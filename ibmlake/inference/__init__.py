"""Algorithms that work on any engine: the particle filter, and the splitting of risks."""
