"""A control loop to copy: `python tools/control_loop.py BANK [SPEED]`.

Put your own navigation and thrusters in place of `Vehicle`. `safehop-onboard` is the same loop
with a link, commands and a flight log.
"""

import argparse
import sys
import time

import numpy as np
from numpy.typing import NDArray

from onboard import Bank, BankError, Status, Supervisor

MOST_TICKS = 100_000


class Vehicle:
    """A stand-in that moves exactly as the bank's model says."""

    def __init__(self, bank: Bank) -> None:
        self.A, self.B, self.x = bank.model.A, bank.model.B, bank.mission.start.copy()
        self.offset = 0.0 if bank.model.offset is None else bank.model.offset
        nearest = np.argmin(np.linalg.norm(bank.nodes.x - self.x, axis=1))
        self.waiting = [bank.nodes.u[nearest]] * bank.model.delay  # sent, but yet to act

    def measure(self, x: NDArray[np.float64]) -> None:
        x[:] = self.x  # with no fix, fill it with NaN: the supervisor then flies on the model

    def hold(self, u: NDArray[np.float64]) -> None:
        self.waiting.append(u.copy())
        self.x = self.A @ self.x + self.B @ self.waiting.pop(0) + self.offset


def fly(bank: Bank, speed: float) -> bool:
    # Everything that compiles or reserves memory happens before the first tick.
    supervisor, vehicle = Supervisor(bank), Vehicle(bank)
    supervisor.reset(vehicle.waiting or None)
    x, u = np.empty(bank.model.B.shape[0]), np.empty(bank.model.B.shape[1])
    period, status, start = bank.model.step / speed, None, time.monotonic()

    for tick in range(MOST_TICKS):
        time.sleep(max(start + tick * period - time.monotonic(), 0))  # absolute, so no drift
        vehicle.measure(x)
        supervisor.step(x, u)  # fills u, always finite and within its limits
        vehicle.hold(u)
        if supervisor.status is not status:
            status = supervisor.status
            print(f"tick {tick}: {status.name}")
        if status in (Status.ARRIVED, Status.CONTACT):
            return True  # a real vehicle keeps stepping, to stay there
    return False


def main() -> int:
    flags = argparse.ArgumentParser(description="Fly a bank on its own model, in real time.")
    flags.add_argument("bank", help="a file from `safehop build`")
    flags.add_argument("speed", nargs="?", type=float, default=1.0, help="times real time")
    options = flags.parse_args()
    if not options.speed >= 1e-6:
        flags.error("the speed must be a number of at least 1e-6")
    try:
        return 0 if fly(Bank.load(options.bank), options.speed) else 1
    except BankError as error:
        print(f"control_loop: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
