"""Smooth minimisation, and least squares."""
