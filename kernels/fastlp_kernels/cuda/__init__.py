"""The GPU back end: CUDA C++ sources, with the file and function names of the CPU kernels, and their launcher."""
