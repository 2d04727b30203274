"""Reads the kernels' source into a typed tree, for the C. Numba reads the same source by itself."""
