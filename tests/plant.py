"""A plant to fly against, and the checks of a flight, with none of safehop's simulation."""

import functools
from dataclasses import dataclass, field

import numpy as np
from free_space import body_fits
from internals import still_obstacles
from scipy.linalg import expm

from onboard import Status


@functools.cache
def substeps(model, count=12):
    """Phi, Gamma: x(t) = Phi[k] x + Gamma[k] u at times across a step, or at its two ends."""
    nx, nu = model.B.shape
    if model.Ac is None:
        return np.array([np.eye(nx), model.A]), np.array([0 * model.B, model.B])
    generator = np.block([[model.Ac, model.Bc], [np.zeros((nu, nx + nu))]])
    flows = np.array([expm(generator * t) for t in np.linspace(0, model.step, count + 1)])
    return flows[:, :nx, :nx], flows[:, :nx, nx:]


def at_rest(bank, y):
    """The state of rest with this output."""
    return bank.nodes.x[0] + bank.manoeuvres.rest_x @ (y - bank.model.C @ bank.nodes.x[0])


def within_input_limits(bank, inputs):
    return bool((np.asarray(inputs) @ bank.limits.input_H.T <= bank.limits.input_K).all())


def no_errors(bank, x):
    return 0 * bank.limits.disturbance, 0 * bank.limits.navigation


def corner_errors(rng, hold=1):
    """Errors at a corner of their boxes, which changes after `hold` steps on average."""
    signs = []

    def errors(bank, x):
        bounds = bank.limits.disturbance, bank.limits.navigation
        if not signs or rng.random() * hold < 1:
            signs[:] = [rng.choice([-1.0, 1.0], len(bound)) for bound in bounds]
        return signs[0] * bounds[0], signs[1] * bounds[1]

    return errors


def errors_towards(aim):
    """Errors that push along aim(y), and that hide the motion that way from the controller."""

    def errors(bank, x):
        A, B, C = bank.model.A, bank.model.B, bank.model.C
        ahead = aim(C @ x) @ C @ A
        return np.sign(ahead @ B) * bank.limits.disturbance, -np.sign(
            ahead
        ) * bank.limits.navigation

    return errors


@dataclass
class Flight:
    """A supervisor in closed loop. `errors(bank, x)` gives a step's d and e."""

    supervisor: object
    x: np.ndarray = None
    errors: object = no_errors
    states: list = field(default_factory=list)  # at the start of each step
    inputs: list = field(default_factory=list)
    pushes: list = field(default_factory=list)  # inputs with their disturbances
    statuses: list = field(default_factory=list)
    worlds: list = field(default_factory=list)  # the still obstacles during each step

    def __post_init__(self):
        self.bank = self.supervisor.bank
        self.x = np.array(self.bank.mission.start if self.x is None else self.x, float)
        near, C = self.bank.nodes, self.bank.model.C
        holding = near.u[0] + self.bank.manoeuvres.rest_u @ C @ (self.x - near.x[0])
        self.waiting = [holding] * self.bank.model.delay

    def step(self, control=None):
        """Fly one step under `control(measurement)`, by default the supervisor's own."""
        d, e = self.errors(self.bank, self.x)
        u = (control or self.supervisor.step)(self.x + e)
        self.states.append(self.x)
        self.inputs.append(u.copy())
        u, *self.waiting = [*self.waiting, u.copy()]
        self.pushes.append(u + d)
        self.statuses.append(self.supervisor.status)
        self.worlds.append(still_obstacles(self.supervisor))
        self.x = self.bank.model.A @ self.x + self.bank.model.B @ (u + d)
        return self.statuses[-1]

    def run(self, steps, control=None):
        return [self.step(control) for _ in range(steps)]

    def arrives(self, steps=3000):
        """Fly until the supervisor says ARRIVED, and tell whether it did, and rightly."""
        said = any(self.step() == Status.ARRIVED for _ in range(steps))
        return said and self.misses()[-1] <= self.bank.mission.tolerance

    @property
    def y(self):
        return self.bank.model.C @ self.x

    def misses(self):
        """The distance from the present goal at each step."""
        return np.linalg.norm(self.states @ self.bank.model.C.T - self.supervisor.goal, axis=1)

    def cost(self):
        """The paper's J about the goal, summed until the output is first within the tolerance."""
        steps = np.flatnonzero(self.misses() <= self.bank.mission.tolerance)[0]
        z = self.states[:steps] - self.bank.nodes.x[-1]
        v = self.inputs[:steps] - self.bank.nodes.u[-1]
        return np.sum(z @ self.bank.cost.Q * z) + np.sum(v @ self.bank.cost.R * v)

    def violations(self):
        """Each kind of limit that was broken, with the first step that broke it."""
        bank, limits = self.bank, self.bank.limits
        states, inputs = np.array([*self.states, self.x]), np.array(self.inputs)
        Phi, Gamma = substeps(bank.model)
        arcs = bank.model.C @ (Phi @ states[:-1].T + Gamma @ np.transpose(self.pushes))
        arcs = arcs.transpose(2, 0, 1)  # step, time, axis
        changes = [k for k in range(1, len(arcs)) if self.worlds[k] != self.worlds[k - 1]]
        fits = [
            body_fits(bank, self.worlds[k], part.reshape(-1, arcs.shape[2]))
            for k, part in zip([0, *changes], np.split(arcs, changes), strict=True)
        ]
        kept = {
            "input": inputs @ limits.input_H.T <= limits.input_K,
            "state": states[1:] @ limits.state_H.T <= limits.state_K,
            "free space": np.concatenate(fits).reshape(len(arcs), -1),
        }
        return {kind: int(ok.all(axis=1).argmin()) for kind, ok in kept.items() if not ok.all()}
