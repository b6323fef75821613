"""Scanners for the plain statements that programs write in model files.

Each starts at an offset, takes statements while they have its form and there is room, and returns the offset after the
last. It takes only what the parsers in Python would read in the same way, and reports no errors: they read the rest.
"""
