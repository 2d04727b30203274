"""The state and input that hold an output still: (A - I) x + B u + offset = 0 and C x = y."""

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import linprog

from ground._errors import DesignError
from ground._scenario.equilibria import rest_equations, rest_offset, solve_rest
from ground._space import solids
from ground._space.cells import Fence
from ground._space.solids import Solid
from onboard._arrays import Array
from onboard._bank.tables import Limits, Model

_BATCH = 200  # linear programs solved as one
_MOST_CUTS = 48
_THRIFT = 1e-4  # the price of leaving the plain equilibrium, which settles ties


class Equilibria:
    """Where an output has many, take the one with the largest set under the gain F and matrix P.

    `model`, `faces` and F are in the inputs that are not pinned. Results have all the inputs.
    """

    def __init__(self, model: Model, limits: Limits, faces: Fence, F: Array, P: Array) -> None:
        E, unit, Y = rest_equations(model)
        plain, _, free = solve_rest(E, Y)
        self._nx = len(model.A)
        plain[np.abs(plain) < 1e-15 * np.abs(plain).max(axis=0)] = 0.0
        self._plain = unit[:, None] * plain
        self._origin = unit * solve_rest(E, rest_offset(model))[0]  # holds the output 0
        self._limits, self._steered = (
            limits,
            np.delete(np.arange(len(limits.input_center)), limits.pinned),
        )
        self.rest_x = self._plain[: self._nx]
        self.rest_u = np.zeros((len(limits.input_center), len(model.C)))
        self.rest_u[self._steered] = self._plain[self._nx :]
        self._H = block_diag(limits.state_H, faces[0])
        self._K = np.r_[limits.state_K, faces[1]] - self._H @ self._origin
        rows = np.vstack([limits.state_H, faces[0] @ F])
        self._norms = np.sqrt((rows @ np.linalg.inv(P) * rows).sum(axis=1))
        self._free = unit[:, None] * np.where(np.abs(free) > 1e-14, free, 0.0)
        self._moved = np.abs(self._H @ self._free).sum(axis=1) > 1e-10 * (np.abs(self._H) @ unit)
        self._chosen: dict[bytes, Array] = {}

    def at(self, outputs: Array) -> tuple[Array, Array]:
        """Return x_bar and u_bar, one row an output."""
        rest = self._from_origin(outputs) + self._origin
        u = np.tile(self._limits.input_center, (len(outputs), 1))
        u[:, self._steered] = rest[:, self._nx :]
        return rest[:, : self._nx], u

    def _from_origin(self, outputs: Array) -> Array:
        rest = outputs @ self._plain.T
        if self._moved.any():
            slacks = (self._K - rest @ self._H.T)[:, self._moved]
            distinct, which = np.unique(slacks, axis=0, return_inverse=True)
            new = np.array([row for row in distinct if row.tobytes() not in self._chosen])
            for at in range(0, len(new), _BATCH):
                batch = new[at : at + _BATCH]
                self._chosen.update(zip(map(bytes, batch), self._solve(batch)[0], strict=True))
            shifts = np.array([self._chosen[row.tobytes()] for row in distinct])
            rest = rest + shifts[which.ravel()] @ self._free.T
        return np.asarray(rest)

    def slacks(self, outputs: Array) -> Array:
        """What each state limit, then each input limit, leaves at the equilibria."""
        rest, limits = self._from_origin(outputs), self._limits
        slacks = self._K - rest @ self._H.T
        if limits.input_radius:
            lean = np.linalg.norm(
                (rest + self._origin)[:, self._nx :] - limits.input_center, axis=1
            )
            slacks[:, len(limits.state_K) :] = limits.input_radius - lean[:, None]
        return np.asarray(slacks)

    def fence(self, frame: Solid, tolerance: float) -> Fence:
        """H y <= K for every output in the frame that can be held within the limits.

        Where there is a choice of equilibrium, a corner that cannot be held is cut off by the blend
        of limits that the LP's multipliers give, until none is left.
        """
        limits = np.column_stack([self._H @ self._plain, self._K])
        planes = _unit(limits[~self._moved])
        for _ in range(_MOST_CUTS if self._moved.any() else 0):
            held = solids.clip(frame, planes[:, :-1], planes[:, -1], tolerance) or frame
            corners = np.column_stack([-held.vertices, np.ones(len(held.vertices))])[:_BATCH]
            cuts = _unit(self._solve(corners @ limits[self._moved].T, 0.0)[1] @ limits[self._moved])
            beyond = -(corners @ cuts.T).min(axis=0)
            if beyond.max(initial=0.0) <= 1e3 * tolerance:
                break
            planes = np.vstack([planes, cuts[beyond.argmax()]])
        return planes[:, :-1], planes[:, -1]

    def _solve(self, slacks: Array, thrift: float = _THRIFT) -> tuple[Array, Array]:
        """The paper's LP: maximise rho with H free w + rho |H F P^-1/2| <= slack, for each row.

        Return w, and the weight of each limit in the bound on rho.
        The walls are left out: their bound on rho is the same for every equilibrium of an output.
        """
        norms = self._norms[self._moved]
        norms = np.maximum(norms, 1e-9 * norms.max())
        G, room = (self._H @ self._free)[self._moved] / norms[:, None], slacks / norms
        unit = np.abs(self._K[self._moved] / norms).max() or 1.0
        widths = np.maximum(np.abs(G).max(axis=0), 1e-12 * np.abs(G).max())
        block = np.column_stack([G / widths, -G / widths, np.ones(len(G))])
        free, count = len(widths), len(slacks)
        price = thrift * (1 + np.arange(free) / free)
        best = linprog(
            np.tile(np.r_[price, price, -1.0], count),
            sparse.kron(sparse.eye(count), block),
            room.ravel() / unit,
            bounds=([(0, None)] * 2 * free + [(None, 1.0)]) * count,
        )
        if best.status:
            raise DesignError(f"no equilibrium could be chosen ({best.message}); rescale the model")
        w = best.x.reshape(count, -1)
        weights = -best.ineqlin.marginals.reshape(count, -1) / norms
        return (w[:, :free] - w[:, free:-1]) * unit / widths, weights


def _unit(planes: Array) -> Array:
    """Rows [h, k], scaled so that |h| = 1. Those that no output bears on are left out."""
    norms = np.linalg.norm(planes[:, :-1], axis=1, keepdims=True)
    keep = norms[:, 0] > 1e-40 * np.abs(planes[:, -1])
    return np.asarray(planes[keep] / norms[keep])
