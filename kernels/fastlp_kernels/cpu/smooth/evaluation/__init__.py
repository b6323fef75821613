"""Evaluating the user's function at the points that the lanes ask for."""
