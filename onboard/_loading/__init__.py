"""From a bank to the kernels' memory. Everything that flight needs is reserved here."""

from onboard._loading.memory import Room, load

__all__ = ["Room", "load"]
