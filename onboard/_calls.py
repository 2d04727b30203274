"""The compiled entries that one supervisor calls, all fetched before it flies."""

from onboard._kernels import entries
from onboard._kernels.memory import Memory


class Calls:
    def __init__(self, m: Memory) -> None:
        self.bytes = m.bytes
        self.decide, self.guard = entries.decide(m), entries.guard(m)
        self.restart, self.set_goal = entries.restart(m), entries.set_goal(m)
        self.set_ball, self.set_box = entries.set_ball(m), entries.set_box(m)
        self.set_polytope, self.limit_inputs = entries.set_polytope(m), entries.limit_inputs(m)
        self.skip, self.state_waiting = entries.skip(m), entries.state_waiting(m)
        self.remove_obstacle, self.commit = entries.remove_obstacle(m), entries.commit(m)
