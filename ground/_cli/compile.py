"""`safehop compile`."""

from pathlib import Path
from typing import Annotated

import typer

from ground._cli.common import JsonOption, PolicyOption, print_json, say


def compile(
    banks: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[BANK]...", help="With none, all that every bank shares."),
    ] = None,
    policy: PolicyOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compile the kernels into this machine's cache, so that no later start waits for them."""
    from ground._errors import ScenarioError
    from ground._scenario.words import choice
    from onboard import Bank, Supervisor
    from onboard._bank.tables import POLICIES
    from onboard._kernels import entries
    from onboard._kernels.support import cache, compiler, plain
    from onboard._kernels.support.jit.code import key

    chosen = policy and choice(policy, POLICIES, "--policy")
    loaded = [Bank.load(path) for path in banks or ()]
    if plain.WANTED:
        raise ScenarioError("NUMBA_DISABLE_JIT is set, so nothing is compiled; unset it")
    if not loaded:
        entries.prepare_shared(planning=chosen in (None, "lookahead"))
    for bank in loaded:
        try:
            Supervisor(bank, chosen)
        except ValueError as refusal:
            raise ScenarioError(f"{bank.name}: {refusal}") from None
    places = {cache.place_of(key(unit)) for unit in compiler.LOADED}
    if None in places:
        raise OSError(
            "the compiled kernels could not be kept; set NUMBA_CACHE_DIR to a folder that can be "
            "written to, on a disk with room"
        )
    folders = sorted(map(str, places))
    if as_json:
        print_json({"kernels": len(compiler.LOADED), "folders": folders})
        return
    say(f"{len(compiler.LOADED)} kernels are compiled, in {' and '.join(folders)}.")
    if not loaded:
        say("Each new size of model adds a few more; name your banks to compile those too.")
