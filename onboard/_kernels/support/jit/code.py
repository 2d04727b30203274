"""One unit: from Python to Numba's machine code, as bytes, and from those into this process."""

import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import cpu_target

from onboard._kernels.support import units
from onboard._kernels.support.jit import calls
from onboard._kernels.support.jit.arenas import ArenaType
from onboard._kernels.support.jit.tables import TableType
from onboard._kernels.support.pieces import IS_INLINED
from onboard._kernels.support.units import Unit

_KEPT: list[Any] = []  # what loaded code refers to
_SUPPORT = Path(__file__).parents[1]
_FILES = [
    *_SUPPORT.glob("jit/*.py"),
    _SUPPORT / "arena.py",
    _SUPPORT / "units.py",
    _SUPPORT / "lanes.py",
    _SUPPORT / "numbers.py",
]
_EXTENSIONS = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FILES))).hexdigest()


def key(unit: Unit) -> str:
    """Names the unit's machine code in the cache."""
    return f"{units.digest(unit)} {_EXTENSIONS} {platform()}"


@functools.cache
def platform() -> str:
    """What machine code depends on, beside the source."""
    versions = (
        numba.__version__,
        llvmlite.__version__,
        np.__version__[0],
        sys.implementation.cache_tag,
    )
    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((versions, processor, bool(numba.config.BOUNDSCHECK)))


def signature(unit: Unit) -> Any:
    """From Python, an argument named `out` must be writable."""
    arena, kinds = ArenaType(unit.schema, unit.lengths), units.signature(unit.function)
    *arguments, result = (calls.numba_type(kind, arena) for kind in kinds.values())
    if unit.entry and "out" in kinds:
        out = arguments[k := list(kinds).index("out")]
        arguments[k] = TableType(out.number, out.axes, output=True)
    return result(*arguments)


class _Library(codegen.JITCodeLibrary):
    """Optimised once, and for short loops. Numba's own two rounds take twice as long."""

    unrolled = False

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        options = binding.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.loop_interleaving = False
        options.loop_unrolling = self.unrolled
        passes = binding.create_pass_builder(self.codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


@global_compiler_lock
def compile_unit(unit: Unit) -> bytes:
    for piece, inlined in IS_INLINED.items():
        calls.register(piece, inlined)
    library = _Library(cpu_target.target_context.codegen(), unit.name)
    library.unrolled = bool(unit.lengths)
    library.enable_object_caching()
    options = {"no_cpython_wrapper": not unit.entry, "release_gil": unit.nogil}
    # Numba numbers its symbols within a process, and this code will meet that of other processes.
    function = FunctionType(unit.function.__code__, unit.function.__globals__)
    function.__qualname__ = function.__name__ = f"{function.__name__}_{units.digest(unit)[:12]}"
    about = calls.translate(function, signature(unit), library, **options).fndesc
    library.get_pointer_to_function(about.llvm_func_name)
    names = [each.name for each in library._final_module.global_variables]
    slots = [name[8:] for name in names if name.startswith("safehop.") and name.count(".") > 1]
    about.typemap = about.calltypes = None
    described = about if unit.entry else None
    return pickle.dumps(
        (library.serialize_using_object_code(), about.llvm_func_name, slots, described)
    )


@global_compiler_lock
def load_unit(unit: Unit, data: bytes) -> Callable[..., Any] | None:
    """Fill the unit's slot. For an entry, return Numba's function, with no dispatcher before it."""
    stored, name, slots, about = pickle.loads(data)
    for each in slots:
        calls.slots(each)
    target = cpu_target.target_context
    library = target.codegen().unserialize_library(stored)
    calls.slots(unit.name)[unit.build] = library.get_pointer_to_function(name)
    _KEPT.append(library)
    if about is None:
        return None
    _KEPT.append(environment := Environment({}))
    return target.get_executable(library, about, environment)
