"""Depth-first branch and bound on the simplex engine. Read tree.py first, then search.py."""
