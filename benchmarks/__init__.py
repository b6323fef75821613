"""Benchmarks for asv. The workloads are those of `fastlp bench`."""
