"""Linear programs on the GPU."""
