"""One supervisor that is as new for each flight."""

import copy

import numpy as np

from onboard import Supervisor


class Rewinder:
    """A flight leaves nodes and obstacles behind, and no run may depend on those of another.

    A copy would do, but fresh memory costs ten times as much as a short flight.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor, self._bytes = supervisor, supervisor._bytes.copy()
        state = {name: value for name, value in supervisor.__getstate__().items() if name != "_m"}
        self._rest = self._copied(state)

    def rewound(self) -> Supervisor:
        np.copyto(self._supervisor._bytes, self._bytes)
        vars(self._supervisor).update(self._copied(self._rest))
        return self._supervisor

    def _copied(self, state: dict[str, object]) -> dict[str, object]:
        """What belongs to the bank never changes, so it is shared."""
        bank = self._supervisor.bank
        shared = (bank, bank.model, *bank.world.keep_out.values())
        return copy.deepcopy(state, {id(part): part for part in shared})
