"""The Numba kernel: arrays in, arrays out."""
