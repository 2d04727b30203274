"""Running a C compiler on an exported library."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ground._errors import ScenarioError

FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno")
CORTEX_M7 = ("-mcpu=cortex-m7", "-mfpu=fpv5-d16", "-mfloat-abi=hard", "-mthumb")
ARM_GCC = "arm-none-eabi-gcc"


def host_compiler() -> list[str] | None:
    """The command in CC or the first usual one that is installed, our flags, and then CFLAGS."""
    names = [os.environ["CC"]] if os.environ.get("CC") else ["cc", "gcc", "clang"]
    found = next((w for w in map(shlex.split, names) if w and shutil.which(w[0])), None)
    return found and [*found, *FLAGS, *shlex.split(os.environ.get("CFLAGS", ""))]


def as_one_file(sources: Sequence[str]) -> str:
    """The library's names are all distinct, so it can be one unit, which compiles sooner."""
    return "".join(f'#include "{name}"\n' for name in sources)


def run(command: Sequence[str | Path], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = "\n".join(done.stderr.splitlines()[:10])
        raise ScenarioError(f"{command[0]} could not build the library; it said:\n{said}")
    return done.stdout
