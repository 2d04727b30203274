"""The functions of `numbers`, and how a plain function is given machine code of its own."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from onboard._kernels.support import numbers

_Emit = Callable[..., Any]


def primitive(function: Callable[..., Any], *signatures: Any) -> Callable[[_Emit], _Emit]:
    """Decorates `emit(builder, *arguments)`, which gives the function's result."""

    def register(emit: _Emit) -> _Emit:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *values) or context.get_dummy_value()

        cases = {"key": staticmethod(function), "cases": signatures, "unsafe_casting": True}
        infer_global(function, types.Function(type("Typing", (ConcreteTemplate,), cases)))
        for signature in signatures:
            lower_builtin(function, *signature.args)(lower)
        return emit

    return register


def call_llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values
    )


@primitive(numbers.sqrt, types.float64(types.float64))
def _sqrt(builder: Any, value: Any) -> Any:
    return call_llvm(builder, "sqrt.f64", value.type, value)


@primitive(numbers.squared, types.float64(types.float64))
def _squared(builder: Any, value: Any) -> Any:
    return builder.fmul(value, value)


@primitive(numbers.truncate, types.int64(types.float64))
def _truncate(builder: Any, value: Any) -> Any:
    word = ir.IntType(64)
    whole = call_llvm(builder, "fptosi.sat.i64.f64", word, value)
    whole = call_llvm(builder, "smin.i64", word, whole, word(numbers.INT_LIMIT))
    return call_llvm(builder, "smax.i64", word, whole, word(-numbers.INT_LIMIT))
