"""Least squares, with one problem in each vector lane."""
