"""The decorators that let compiled code call a function.

Numba optimises and emits each function together with all that it calls, and again for each of
its callers, which takes minutes at this depth. A piece is only translated. The entry point that
reaches it optimises and emits the whole program once.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """A function of its own. Its loops are short, so LLVM is kept from vectorising them."""
    return _register(function, "noinline", "optsize")


def inlined(function: _F) -> _F:
    """A function that becomes part of its caller."""
    return _register(function, "alwaysinline")


def _register(function: _F, *attributes: str) -> _F:
    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return _translate(
                function, tuple(map(types.unliteral, arguments)), attributes
            ).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        piece = _translate(function, signature.args, attributes)
        context.add_linking_libs([piece.library])
        return context.call_internal(builder, piece.fndesc, signature, arguments)

    infer_global(function, types.Function(Typing))
    return function


class _Unfinished(codegen.JITCodeLibrary):
    """A library that is only ever linked into another."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _translate(function: Any, arguments: tuple[Any, ...], attributes: tuple[str, ...]) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    # No fastmath: it would remove the NaN checks. No runtime: what allocates fails to compile.
    flags.fastmath, flags.nrt, flags.error_model = False, False, "numpy"
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _Unfinished(target.codegen(), function.__name__)
    piece = compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, library=library
    )
    for attribute in attributes:
        library.get_function(piece.fndesc.mangled_name).add_function_attribute(attribute)
    return piece
