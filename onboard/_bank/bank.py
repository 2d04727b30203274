"""The bank: everything that the ground designs and the supervisor flies."""

import operator
import os
from dataclasses import dataclass
from functools import cached_property

from onboard._arrays import Array
from onboard._bank import file
from onboard._bank.checks import check_values
from onboard._bank.file import BankError
from onboard._bank.tables import Contents
from onboard._files import write_atomically


@dataclass(frozen=True, eq=False, repr=False)
class Bank(Contents):
    """A bank of local controllers. Its attributes are the sections of the file."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Bank":
        """Read a bank file. Raises BankError if it is missing, damaged or not a bank."""
        try:
            return cls.from_bytes(file.read(path))
        except BankError as error:
            raise BankError(f"{os.fspath(path)}: {error}") from None

    @classmethod
    def from_bytes(cls, data: bytes) -> "Bank":
        """Read a bank from the bytes of a file. Runs no code, and checks every field."""
        bank = file.decode(cls, data)
        check_values(bank)
        return bank

    def to_bytes(self) -> bytes:
        return file.encode(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file in one step: a reader sees the old bank or the new one, whole."""
        write_atomically(path, self.to_bytes())

    @cached_property
    def digest(self) -> str:
        """The SHA-256 that the file carries, in hexadecimal."""
        return file.digest_in(self.to_bytes()).hex()

    def __len__(self) -> int:
        return len(self.nodes.x)

    def controller(self, i: int) -> tuple[Array, Array, Array, Array]:
        """Return x_bar, u_bar, F, P.

        u = F (x - x_bar) + u_bar keeps every limit on (x - x_bar)' P (x - x_bar) <= 1.
        """
        nodes, i = self.nodes, operator.index(i)
        if not -len(self) <= i < len(self):
            raise IndexError(f"no controller {i}: the bank has {len(self)}")
        F, P = self.shapes.F[nodes.shape[i]], self.shapes.P[nodes.shape[i]]
        return nodes.x[i].copy(), nodes.u[i].copy(), F.copy(), P / nodes.scale[i] ** 2

    def __repr__(self) -> str:
        return f"<Bank {self.name!r}: {len(self)} controllers, method {self.method}>"
