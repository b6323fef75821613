"""Running kernels on a batch: chunks, threads, deadlines and Ctrl-C."""
