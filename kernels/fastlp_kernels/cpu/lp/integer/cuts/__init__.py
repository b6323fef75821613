"""Cutting planes at the root. Read sums.py first: it says why no rounding can make a cut invalid. Then rounds.py."""
