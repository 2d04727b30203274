"""What the typed tree leaves out of the kernels' source: comments, and where names are defined."""

import ast
import functools
import inspect
import io
import sys
import tokenize
from pathlib import Path
from types import ModuleType

from ground._export.reader.tree import Function, SubsetError


class Source:
    def __init__(self, module: ModuleType) -> None:
        text = Path(inspect.getfile(module)).read_text("utf-8")
        self.tree, self.doc = ast.parse(text), inspect.getdoc(module) or ""
        self.words = [word for word in module.__name__.split(".") if word[0] != "_"][-2:]
        self._comments: dict[int, tuple[str, bool]] = {}  # with whether each has a line to itself
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT and "noqa" not in token.string:
                alone = token.line.lstrip().startswith("#")
                self._comments[token.start[0]] = token.string.lstrip("# "), alone

    def remark(self, line: int) -> str:
        """The comments just above a line, and at its end."""
        first = line
        while self._comments.get(first - 1, ("", False))[1]:
            first -= 1
        return " ".join(self._comments[k][0] for k in range(first, line + 1) if k in self._comments)

    def line_of_constant(self, name: str) -> int | None:
        for node in self.tree.body:
            parts = ast.walk(node.targets[0]) if isinstance(node, ast.Assign) else ()
            if any(isinstance(part, ast.Name) and part.id == name for part in parts):
                return node.lineno
        return None

    def line_of_field(self, owner: str, name: str) -> int:
        (body,) = (
            n.body for n in self.tree.body if isinstance(n, ast.ClassDef) and n.name == owner
        )
        declared = (node for node in body if isinstance(node, ast.AnnAssign))
        return next(node.lineno for node in declared if ast.unparse(node.target) == name)


@functools.cache
def source_named(module: str) -> Source:
    return Source(sys.modules[module])


def source_of(function: Function) -> Source:
    return source_named(function.source.__module__)


def field_remark(schema: type, name: str) -> str:
    owner = next(each for each in schema.__mro__ if name in inspect.get_annotations(each))
    source = source_named(owner.__module__)
    return source.remark(source.line_of_field(owner.__name__, name))


def refusal(function: Function, line: int, why: str) -> SubsetError:
    code = function.source.__code__
    return SubsetError(f"{code.co_filename}:{line}: in {code.co_name}, {why}")
