"""The C names of the kernels' functions and constants, which are their own where C allows."""

import re
import sys

from ground._export.reader.tree import Expression, Function
from ground._export.translator.seal import MEMBERS, mark_of
from ground._export.translator.sources import source_named, source_of
from ground._export.translator.specialising import Specialised

_KEYWORDS = """auto bool break case char class const continue default delete do double else enum
    explicit export extern false float for friend goto if inline int long mutable namespace new
    operator private protected public register restrict return short signed sizeof static struct
    switch template this throw true try typedef typeof union unsigned using virtual void volatile
    while asm catch linux unix errno"""
_LIBRARY = """abs ceil div exp fabs floor fmax fmin gamma hypot index j0 j1 jn log memcmp memcpy
    memset nan pow remainder rindex round signbit sqrt trunc y0 y1 yn finite drem ffs isfinite
    isinf isnan significand scalb free exit time sin cos tan erf remove
    DOMAIN HUGE INFINITY NAN NULL OVERFLOW SING
    UNDERFLOW"""
_SUPPORT = """BANK INLINE UNROLLED
    INFINITE NOT_A_NUMBER READY lanes least greatest least_int greatest_int squared
    abs_int to_int floor_div floor_mod floor_div_wide floor_mod_wide
    is_a_number is_bounded fill_table add_table
    replay_call given CALLS CHECKSUM"""
KEYWORDS = frozenset(_KEYWORDS.split())
RESERVED = KEYWORDS | {*_LIBRARY.split(), *_SUPPORT.split()}


class Names:
    def __init__(self, code: Specialised, prefix: str) -> None:
        self.prefix = prefix
        self.macros: dict[str, tuple[float, str, str]] = {}  # value, section and remark
        self.in_header, self.external = _linkage(code)
        locals_ = {name for function in code.functions for name in function.variables}
        self._taken = {*KEYWORDS, *_SUPPORT.split(), prefix}
        self._taken |= {f"{prefix}_{name}" for name in MEMBERS.values()}
        self._modules = list(dict.fromkeys(f.source.__module__ for f in code.functions))
        self._locals = locals_
        self.core = self.unique("core")  # a searcher's first argument
        self.functions: dict[Function, str] = {}
        for function in (*code.entries, *code.functions):
            if function in self.functions:
                continue
            name, module = function.source.__name__.lstrip("_"), source_of(function).words[-1]
            if function in code.entries:
                name = f"{prefix}_{name}"
            elif function in self.external:
                name = f"{prefix}_{module}_{name}"
            elif name in locals_ | self._taken | RESERVED or name.startswith("lanes_"):
                name = f"{module}_{name}"
            self.functions[function] = self.unique(name)
        self.doors = {  # by which a searcher calls a door or a query
            function: self.unique(f"{mark}_{function.source.__name__}")
            for function in code.functions
            if (mark := mark_of(function))
        }

    def unique(self, name: str) -> str:
        while name in self._taken or name in self._locals:
            name += "_"
        self._taken.add(name)
        return name

    def local(self, name: str) -> str:
        name = name.lstrip("_") or "repeat"
        return name + "_" * (name in self._taken or name in ("sqrt", "fabs"))

    def macro(self, name: str, value: float, section: str, remark: str = "") -> str:
        name = re.sub(r"\W", "_", name.replace("+", "_plus_")).upper().lstrip("_")
        while (
            name in RESERVED
            or name in self._locals
            or repr(self.macros.setdefault(name, (value, section, remark))[0]) != repr(value)
        ):
            name = f"{re.split(r'[/ ]', section)[-1].upper()}_{name}"
        return name

    def constant(self, function: Function, value: Expression) -> str:
        """A macro for a constant of a module, listed under the file that defines it."""
        assert value.known is not None
        for module in (function.source.__module__, *self._modules):
            source = source_named(module)
            line = source.line_of_constant(value.name)
            if line and getattr(sys.modules[module], value.name) == value.known:
                return self.macro(
                    value.name, value.known, "/".join(source.words), source.remark(line)
                )
        return self.macro(value.name, value.known, "others")


def member(name: str) -> str:
    return name + "_" * (name in KEYWORDS)


def _linkage(code: Specialised) -> tuple[set[Function], set[Function]]:
    """The inlined functions that other files use, and the other functions that they do."""
    shared: set[Function] = set()
    for function in reversed(code.functions):  # callers first
        for callee in function.callees:
            foreign = callee.source.__module__ != function.source.__module__
            if foreign or (function.inlined and function in shared):
                shared.add(callee)
    return {f for f in shared if f.inlined}, {f for f in shared if not f.inlined}
