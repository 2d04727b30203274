"""Compilers and emulators. A test skips where one is missing, unless SAFEHOP_REQUIRE_TOOLS=1."""

import os
import shutil
import subprocess

import pytest

from ground._export.toolchain import ARM_GCC, CORTEX_M7, FLAGS

STRICT = [*FLAGS, "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
QEMU = ["qemu-system-arm", "-M", "mps2-an500", "-nographic", "-semihosting", "-icount", "shift=7"]


def need(*tools):
    missing = ", ".join(tool for tool in tools if not shutil.which(tool))
    if missing and os.environ.get("SAFEHOP_REQUIRE_TOOLS") == "1":
        pytest.fail(f"not installed: {missing}")
    if missing:
        pytest.skip(f"not installed: {missing}")


def run(folder, *command):
    """What the command printed. It must succeed."""
    need(*[command[0]] * ("/" not in command[0]))
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"},  # nothing allocates
    )
    assert done.returncode == 0, done.stdout[-6000:]
    return done.stdout


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


def on_cortex_m7(folder, *sources):
    """Run a program on the emulated board. Return its reports, as pairs of text and number."""
    need(ARM_GCC, QEMU[0])
    board = "examples/cortex-m7"
    link = ["-nostartfiles", "-T", f"{board}/mps2.ld", f"{board}/board.c", "-lm", "-o", "m7.elf"]
    run(folder, ARM_GCC, *CORTEX_M7, "-I.", "-I", board, *sources, *link)
    lines = run(folder, *QEMU, "-kernel", "m7.elf").splitlines()
    return [(what, int(value)) for what, value in (line.rsplit(": ", 1) for line in lines)]
