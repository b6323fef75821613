"""Faster ways to answer some kinds of batch. What they fail on goes to the simplex engine."""
