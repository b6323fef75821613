"""The linear algebra of the simplex method, dense and sparse. Read state.py first, then interface.py."""
