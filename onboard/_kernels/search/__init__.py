"""Proposals: routes, nodes and plans. A fault here cannot make a status false."""
