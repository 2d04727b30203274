"""A bank and its supervisor as a C library, translated from the kernels that Python flies."""

from ground._export.controller import CompiledSupervisor
from ground._export.exporting import Export, export

__all__ = ["CompiledSupervisor", "Export", "export"]
