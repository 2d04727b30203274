"""Recheck every claim of a bank from the bank alone.

Nothing here calls a solver, the builder or the kernels. Each check proves an inequality or fails,
and NaN fails. docs/bank-format.md lists the claims and the round-off that each is allowed.
"""

from ground._verify.checking import verify
from ground._verify.result import Check, Verification

__all__ = ["Check", "Verification", "verify"]
