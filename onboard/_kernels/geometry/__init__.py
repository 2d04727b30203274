"""Planes, distances, and the indices of what is near. It knows nothing of the vehicle."""
