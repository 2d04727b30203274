"""Compiling a way in from Python, or reading it from the cache.

Each kernel is a unit of its own, cached by its text. So entries and builds share what they have in
common, and an edit compiles again only what it changed.
"""

import functools
import inspect
import marshal
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from onboard._kernels.support import bindings, cache, machine
from onboard._kernels.support.arena import fields
from onboard._kernels.support.llvm_text import Module
from onboard._kernels.support.program import Program, Readings
from onboard._kernels.support.tree import Function

Constants = tuple[tuple[str, int], ...]
_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
_LOCK = threading.Lock()
_READINGS: dict[type, Readings] = {}
_TEXTS: dict[Function, str] = {}


class Build(NamedTuple):
    """An entry, with the fields and axes of its arena that are to be constants."""

    function: Callable[..., Any]
    schema: type
    constants: Constants = ()
    nogil: bool = False  # let other threads run during a call
    unfit: int | None = None  # what wrong arguments return, in place of raising TypeError
    for_c: bool = False


@functools.cache
def compiled(build: Build) -> Callable[..., Any]:
    """A function that takes the arena's bytes, and then the entry's other arguments.

    With NUMBA_BOUNDSCHECK=1, a call raises IndexError for an index outside its table.
    """
    return bindings.built_in(build.function.__name__, address(build))


@functools.cache
def address(build: Build) -> int:
    """Where the entry's binding is, for as long as the process lives."""
    sources = cache.source_digest(), Path(inspect.getfile(build.function)).read_bytes()
    platform = _CHECKED, machine.identity(), bindings.LAYOUT
    key = repr((build.function.__name__, *build[1:], sources, platform))
    with _LOCK:
        data = cache.cached(key, lambda: marshal.dumps([*map(machine.object_code, units(build))]))
        return machine.link(marshal.loads(data), bindings.symbols(), bindings.BINDING)


def units(build: Build) -> Iterator[str]:
    """LLVM's text for each kernel that the entry reaches, and last for the entry."""
    program = _program(build.schema, build.constants)
    entry = program.entry(build.function)
    for function in entry.reach():
        if not function.inlined:
            if function not in _TEXTS:
                module = Module(program.context, _CHECKED)
                module.define(function)
                _TEXTS[function] = module.text()
            yield _TEXTS[function]
    module = Module(program.context, _CHECKED)
    if entry.inlined:
        module.define(entry)
    if build.for_c:
        bindings.CBinding(module, entry)
    else:
        bindings.PythonBinding(module, entry, build.nogil, build.unfit)
    yield module.text()


@functools.cache
def _program(schema: type, constants: Constants) -> Program:
    numbers = {name for name, field in fields(schema).items() if not field.axes}
    known = {name: value for name, value in constants if name in numbers}
    return Program(schema, known, dict(constants), _READINGS.setdefault(schema, {}))
