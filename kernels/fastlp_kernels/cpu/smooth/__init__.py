"""Smooth minimisation and least squares on the CPU. Start from solve.py."""
