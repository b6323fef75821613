"""The GPU back end: CUDA C++ sources, with the same file and step names as the CPU kernels, and their launcher."""
