"""The linear algebra of the simplex method: interface.py, and its dense and sparse implementations."""
