"""The geometry of free space: how its pieces join, and whether a way leads through it."""
