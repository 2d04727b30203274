"""What kernels are written with, and how they come to run. Nothing here knows of vehicles.

Kernels import `arena`, `pieces`, `numbers` and `lanes`, which are plain Python. `jit` teaches them
to Numba. `compiler` gets each unit from the `cache` or from the `workers`, and loads it.
"""
