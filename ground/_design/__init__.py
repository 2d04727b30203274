"""The design of a bank: scenario, free space, shapes, nodes."""

from ground._design.building import build

__all__ = ["build"]
