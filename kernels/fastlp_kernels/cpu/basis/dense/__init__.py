"""A basis held as its whole tableau."""
