"""Where each local is declared: at its first assignment, in the smallest block that will do."""

from collections.abc import Sequence

from ground._export.reader.statement_reader import ends
from ground._export.reader.tree import Expression, Statement


def _names(values: Sequence[Expression]) -> set[str]:
    return {part.name for value in values for part in value.walk() if part.op == "variable"}


class Scopes:
    def __init__(self, body: list[Statement]) -> None:
        self._body = body
        self._own: dict[int, set[str]] = {}  # the locals in a statement's targets and values
        self._within: dict[int, set[str]] = {}  # those, and the locals of its blocks
        self._index(body)

    def declarations(self, name: str) -> list[Statement] | None:
        """The statements at which to declare a local. None if it may be read before it is set."""
        return self._declarations(self._body, name)

    def _index(self, body: list[Statement]) -> set[str]:
        for each in body:
            own = self._own[id(each)] = _names([*each.targets, *each.values])
            self._within[id(each)] = own | self._index(each.body) | self._index(each.otherwise)
        return set().union(*(self._within[id(each)] for each in body))

    def _using(self, body: list[Statement], name: str) -> list[Statement]:
        return [each for each in body if name in self._within[id(each)]]

    def _declarations(self, body: list[Statement], name: str) -> list[Statement] | None:
        found, using = [], self._using(body, name)
        for statement in using:
            if statement.op == "for" and name in self._own[id(statement)]:
                if name in _names(statement.values):
                    return None
                found.append(statement)
            elif self._sets(statement, name) and (
                statement.op != "if" or statement is not using[-1]
            ):
                return [*found, statement]  # what an earlier block assigned is dead from here on
            elif name in self._own[id(statement)]:
                return None
            else:
                for block in (statement.body, statement.otherwise):
                    inside = self._declarations(block, name)
                    if inside is None:
                        return None
                    found += inside
        return found

    def _sets(self, statement: Statement, name: str) -> bool:
        """Tell whether every way through it sets the local, and none reads it first."""
        if name in _names(statement.values):
            return False
        if statement.op != "if":
            return any(t.op == "variable" and t.name == name for t in statement.targets)
        for block in (statement.body, statement.otherwise):
            using = self._using(block, name)
            if not (self._sets(using[0], name) if using else ends(block)):
                return False
        return True
