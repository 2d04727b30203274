"""Proposals: routes, nodes and plans. A fault here can cost time or fuel, but never a limit."""
