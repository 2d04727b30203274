"""Distances to convex sets and along arcs. It knows nothing of banks or flights."""
