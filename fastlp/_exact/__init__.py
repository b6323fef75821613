"""Solving in rational arithmetic, with each float read as its shortest decimal."""
