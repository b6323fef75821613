"""The internal kernels of fastlp: arrays in, arrays out. Nothing here is public."""
