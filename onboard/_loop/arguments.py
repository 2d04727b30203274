"""The flags of `safehop-onboard`."""

import argparse
from collections.abc import Callable

from onboard._bank.tables import POLICIES
from onboard._limits import MAX_BLIND_STEPS, MAX_KEEP_OUTS, MAX_SEARCH_CELLS, MAX_SPARE_NODES
from onboard._link.addresses import DEFAULT
from onboard._log.records import Settings


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(
        prog="safehop-onboard",
        description="Fly a bank at its fixed step: navigation in and control out, over UDP.",
        epilog="Stop it with SIGTERM or Ctrl-C. Exit status: 0 done; 1 part of the flight could "
        "not be logged; 2 bad input.",
        allow_abbrev=False,
    )
    flags.add_argument("bank", metavar="BANK", help="a file from `safehop build`")
    flags.add_argument(
        "--listen",
        metavar="ADDRESS",
        default=DEFAULT,
        help=f"HOST:PORT; port 0 takes any free one (default: {DEFAULT})",
    )
    flags.add_argument(
        "--key-file", metavar="FILE", help="the shared key, needed for any address but loopback"
    )
    flags.add_argument(
        "--log", metavar="FILE", help="append to this flight log, and resume the flight in it"
    )
    pace = flags.add_mutually_exclusive_group()
    pace.add_argument(
        "--speed",
        metavar="FACTOR",
        type=_between(float, 1e-6, 1e9),
        default=1.0,
        help="tick this many times faster than the bank's step",
    )
    pace.add_argument(
        "--lockstep", action="store_true", help="tick once for each navigation, with no clock"
    )
    flags.add_argument(
        "--max-age",
        metavar="SECONDS",
        type=_between(float, 1e-6, 1e9),
        help="drop navigation that came longer than this before its tick",
    )
    flags.add_argument(
        "--ticks", metavar="N", type=_between(int, 1, 10**15), help="stop after this many ticks"
    )
    flags.add_argument(
        "--policy", choices=POLICIES, help=f"(default: the bank's, or {Settings.policy})"
    )
    flags.add_argument(
        "--extra-obstacles",
        metavar="N",
        type=_between(int, 0, MAX_KEEP_OUTS),
        help=f"room beyond the bank's own obstacles (default: {Settings.extra_obstacles})",
    )
    flags.add_argument(
        "--moving-obstacles",
        metavar="N",
        type=_between(int, 0, MAX_KEEP_OUTS),
        help=f"room for obstacles that move (default: {Settings.moving_obstacles})",
    )
    flags.add_argument(
        "--dead-reckoning-steps",
        metavar="N",
        type=_between(int, 0, MAX_BLIND_STEPS),
        help=f"ticks to fly without navigation (default: {Settings.dead_reckoning_steps})",
    )
    flags.add_argument(
        "--spare-nodes",
        metavar="N",
        type=_between(int, 0, MAX_SPARE_NODES),
        help="room for nodes that are laid in flight (default: as the bank needs)",
    )
    flags.add_argument(
        "--search-cells",
        metavar="N",
        type=_between(int, 0, MAX_SEARCH_CELLS),
        help="room for the search for a way (default: as the bank needs)",
    )
    flags.add_argument(
        "--background",
        action=argparse.BooleanOptionalAction,
        help="do only what safety needs in a tick or a command, and search between ticks",
    )
    flags.add_argument("--json", action="store_true", help="print the summary as JSON")
    return flags


def _between(kind: type, low: float, high: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {low:g} to {high:g}")

    return read
