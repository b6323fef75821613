"""Smooth minimisation on the GPU."""
