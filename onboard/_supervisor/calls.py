"""The compiled entries that one supervisor calls, all fetched before it flies."""

from onboard._kernels import entries
from onboard._kernels.memory import Memory


class Calls:
    def __init__(self, m: Memory) -> None:
        entries.prepare(m, entries.ALL)
        self.bytes, self.cruise = m.bytes, entries.cruise(m)
        self.decide, self.guard = entries.decide(m), entries.guard(m)
        self.restart, self.set_goal = entries.restart(m), entries.set_goal(m)
        self.stage_ball, self.stage_box = entries.stage_ball(m), entries.stage_box(m)
        self.set_still, self.set_track = entries.set_still(m), entries.set_track(m)
        self.set_straight, self.set_coasting = entries.set_straight(m), entries.set_coasting(m)
        self.remove_mover = entries.remove_mover(m)
        self.stage_polytope, self.limit_inputs = entries.stage_polytope(m), entries.limit_inputs(m)
        self.skip, self.state_waiting = entries.skip(m), entries.state_waiting(m)
        self.remove_obstacle, self.commit = entries.remove_obstacle(m), entries.commit(m)
