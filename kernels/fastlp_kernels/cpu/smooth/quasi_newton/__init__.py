"""BFGS, DFP and Fletcher-Reeves. Read state.py first, then loop.py."""
