"""How one piece calls another.

Left to itself, Numba optimises each function together with all that it calls, and again for each
caller, which takes minutes at this depth. Here an inlined piece is only translated, and a kernel is
called through a slot that has its name. So units compile and load in any order.
"""

import ctypes
import functools
import inspect
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from onboard._kernels.support import units
from onboard._kernels.support.arena import Arena, TableKind
from onboard._kernels.support.jit import vectors  # noqa: F401 (it registers the lanes)
from onboard._kernels.support.jit.arenas import ArenaType
from onboard._kernels.support.jit.tables import TableType, symbol
from onboard._kernels.support.pieces import UNROLLED, Piece

_SIMPLE = {bool: types.boolean, int: types.int64, float: types.float64, None: types.none}


def numba_type(kind: Any, arena: Any) -> Any:
    """For a kind as `units.signature` gives it."""
    if isinstance(kind, TableKind):
        return TableType(types.int64 if kind.integer else types.float64, kind.axes)
    if isinstance(kind, tuple):
        return types.BaseTuple.from_types([_SIMPLE[each] for each in kind])
    return arena if kind is Arena else _SIMPLE[kind]


@functools.cache
def slots(name: str) -> Any:
    """The address of each build of the unit with this name, or null until that is loaded."""
    made = (ctypes.c_void_p * (units.BUILDS if _is_unrolled(name) else 1))()
    binding.add_symbol(f"safehop.{name}", ctypes.addressof(made))
    return made


def _is_unrolled(name: str) -> bool:
    return any(name.endswith(f".{units.full_name(piece)}") for piece in UNROLLED)


def call_by_slot(context: Any, builder: Any, name: str, signature: Any, values: Any) -> Any:
    count, slot = len(slots(name)), symbol(builder, f"safehop.{name}", cgutils.voidptr_t)
    if count > 1:
        build = context.get_getattr(signature.args[0], "build")
        index = build(context, builder, signature.args[0], values[0], "build")
        slot = builder.gep(slot, [builder.and_(index, index.type(count - 1))])
    return call_at(context, builder, slot, signature, values, f"{name} has not been loaded")


def call_at(
    context: Any, builder: Any, slot: Any, signature: Any, values: Any, missing: str
) -> Any:
    convention = context.call_conv
    kind = convention.get_function_type(signature.return_type, signature.args)
    address = builder.load(slot)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
        convention.return_user_exc(builder, RuntimeError, (missing,))
    status, result = convention.call_function(
        builder,
        builder.bitcast(address, kind.as_pointer()),
        signature.return_type,
        signature.args,
        values,
    )
    unusual = builder.icmp_signed("!=", status.code, status.code.type(0))
    with cgutils.if_unlikely(builder, unusual), builder.if_then(status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _converts(context: Any, given: Any, wanted: Any) -> bool:
    narrows = isinstance(given, types.Float) and wanted != types.float64
    return not narrows and context.can_convert(given, wanted) is not None


@functools.cache
def register(piece: Piece, inlined: bool) -> None:
    """Let compiled code call the piece."""
    python, kinds = inspect.signature(piece), units.signature(piece)

    class Typing(AbstractTemplate):
        key = staticmethod(piece)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            given = python.bind(*arguments, **keywords).arguments
            arena = next((each for each in arguments if isinstance(each, ArenaType)), None)
            if arena and not inlined:
                arena = ArenaType(arena.schema)
            *wanted, result = (numba_type(kind, arena) for kind in kinds.values())
            for k, (name, kind) in enumerate(zip(python.parameters, wanted, strict=True)):
                if inlined and isinstance(kind, TableType):  # it takes a table of any kind
                    wanted[k] = given[name].anonymous()
                elif name in given and not _converts(self.context, given[name], kind):
                    return None
            if inlined:
                _translated(piece, result, *wanted)
            return result(*wanted).replace(pysig=python)

    @lower_builtin(piece, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if inlined:
            made = _translated(piece, signature.return_type, *signature.args)
            context.add_linking_libs([made.library])
            return context.call_internal(builder, made.fndesc, signature, values)
        schema = next(
            (each.schema for each in signature.args if isinstance(each, ArenaType)), Arena
        )
        return call_by_slot(context, builder, units.Unit(piece, schema).name, signature, values)

    infer_global(piece, types.Function(Typing))


def translate(function: Piece, signature: Any, library: Any, **options: bool) -> Any:
    """Run Numba's compiler, into this library."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    # No fastmath: it would remove the checks for NaN. No runtime: what allocates fails to compile.
    flags.fastmath, flags.nrt, flags.error_model, flags.enable_ssa = False, False, "numpy", False
    for name, value in options.items():
        setattr(flags, name, value)
    typing, target = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        typing, target, function, signature.args, signature.return_type, flags, {}, library=library
    )


class _Unfinished(codegen.JITCodeLibrary):
    """A library that is only ever linked into another."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _translated(piece: Piece, result: Any, *arguments: Any) -> Any:
    library = _Unfinished(cpu_target.target_context.codegen(), piece.__name__)
    return translate(piece, result(*arguments), library, forceinline=True)
