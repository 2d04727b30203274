"""`make mutants`: remove or weaken each check and margin of the core, and see that a test fails.

`mutations.py` finds the mutants, and `mutants.toml` lists those that cannot lessen safety. Each of
the rest is applied in a forked process, which runs the tests that reach it until one fails. The
command fails if a mutant survives, or if an entry of `mutants.toml` no longer matches any.

The tests are called without pytest, so they may take parameters but no fixtures.
"""

import argparse
import collections
import functools
import gc
import importlib
import inspect
import itertools
import os
import signal
import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parents[1]), str(HERE.parent)]

from core.mutations import all_mutants  # noqa: E402

NOT_RUN = {"test_seal", "test_hostile"}  # they test the source's structure, and compiled code
FAILS, RAISES, BROKEN, ENDLESS = 1, 2, 3, -signal.SIGPROF  # how a mutant's process ends
SPARE_SECONDS = 0.5  # of the processor, beyond ten times a test's own, before it counts as endless


@dataclass(eq=False)
class Test:
    name: str
    run: functools.partial
    seconds: float = 0.0


def collect():
    for path in sorted(HERE.glob("test_*.py")):
        if path.stem not in NOT_RUN:
            for name, function in vars(importlib.import_module(f"core.{path.stem}")).items():
                if name.startswith("test_") and inspect.isfunction(function):
                    for given in _parameters(function):
                        yield Test(f"{path.stem}::{name}", functools.partial(function, **given))


def _parameters(function):
    axes = []
    for mark in getattr(function, "pytestmark", []):
        if mark.name == "parametrize":
            names = mark.args[0].replace(",", " ").split()
            rows = mark.args[1] if len(names) > 1 else [[value] for value in mark.args[1]]
            axes.append([list(zip(names, row, strict=True)) for row in rows])
    return [dict(itertools.chain(*choice)) for choice in itertools.product(*axes)]


def trace(tests, files):
    """Run the tests on the true core. Return, for each file and line, those that reach it."""
    reached = collections.defaultdict(set)
    for test in tests:
        lines = set()

        def note(frame, event, _, lines=lines):
            if frame.f_code.co_filename not in files:
                return None
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            return note

        test.run()  # fills the caches, so that the trace and the time are the test's own
        start = time.process_time()
        test.run()
        test.seconds = time.process_time() - start
        sys.settrace(note)
        test.run()
        sys.settrace(None)
        for line in lines:
            reached[line].add(test)
    return reached


def killer(mutant, tests):
    """The first test that fails or never ends under the mutant, and how it does so."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        code = BROKEN
        try:
            mutant.apply()
            code = RAISES
            for test in tests:
                os.write(writing, b".")
                signal.setitimer(signal.ITIMER_PROF, SPARE_SECONDS + 10 * test.seconds)
                test.run()
            code = 0
        except AssertionError:
            code = FAILS
        finally:
            os._exit(code)
    os.close(writing)
    with open(reading, "rb") as pipe:
        begun = len(pipe.read())
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code not in (0, FAILS, RAISES, ENDLESS):
        raise SystemExit(f"{mutant.name} could not be run: exit code {code}")
    return tests[begun - 1] if code else None, code


def exemptions(mutants, entries):
    """The kind of each exempt mutant, by name, and the patterns that match nothing."""
    kinds, stale = {}, []
    for entry in entries:
        for pattern in entry["mutants"]:
            stem, whole = pattern.removesuffix("*"), not pattern.endswith("*")
            names = [
                m.name for m in mutants if m.name == stem or (not whole and m.name.startswith(stem))
            ]
            kinds |= dict.fromkeys(names, entry["kind"])
            stale += [] if names else [pattern]
    return kinds, stale


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="*", help="run the mutants whose names hold one of these")
    parser.add_argument("-v", "--verbose", action="store_true", help="name each one's killer")
    parser.add_argument("--exempt", action="store_true", help="run the exempt ones instead")
    options, start = parser.parse_args(), time.monotonic()
    settings = tomllib.loads((HERE / "mutants.toml").read_text())
    mutants = all_mutants(settings["substitute"])
    exempt, stale = exemptions(mutants, settings["exempt"])
    mutants = [m for m in mutants if any(part in m.name for part in options.only or [""])]
    np.seterr(all="ignore")
    reached = trace(list(collect()), {mutant.file for mutant in mutants})
    gc.freeze()
    killed, wins, survivors = collections.Counter(), collections.Counter(), []
    for mutant in mutants:
        if (mutant.name in exempt) != options.exempt:
            continue
        function = mutant.name.partition(":")[0]
        tests = set().union(*(reached[mutant.file, line] for line in mutant.lines))
        tests = sorted(tests, key=functools.partial(_promise, function, wins))
        test, how = killer(mutant, tests)
        if test is None:
            survivors.append(mutant)
            print("SURVIVED" if tests else "NOT REACHED", mutant.name, flush=True)
            continue
        killed[how] += 1
        wins[function, test] += 1
        if options.verbose:
            print("killed", mutant.name, "by", test.name, flush=True)
    for pattern in stale:
        print("NO LONGER APPLIES", pattern)
    kinds = collections.Counter(exempt[m.name] for m in mutants if m.name in exempt)
    print(f"{len(mutants)} mutants in {time.monotonic() - start:.0f} s")
    print(
        f"{killed.total():5} killed: {killed[FAILS]} by an assertion, {killed[RAISES]} by an error "
        f"such as a bad index, {killed[ENDLESS]} by a loop that never ends"
    )
    print(f"{kinds.total():5} exempt: " + ", ".join(f"{n} {k}" for k, n in kinds.most_common()))
    print(f"{len(survivors):5} survived")
    return bool(stale or (survivors and not options.exempt))


def _promise(function, wins, test):
    """Quick tests come first, the more so if they call this function or have killed in it."""
    calls = function.partition(".")[2] in test.run.func.__code__.co_names
    return test.seconds / (1 + 20 * wins[function, test] + 20 * calls)


if __name__ == "__main__":
    sys.exit(main())
