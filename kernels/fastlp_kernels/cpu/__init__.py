"""The CPU back end: numba kernels on chunks of a batch, driven by threads."""
