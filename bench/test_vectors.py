"""The loops over shapes and over the motion must come out as vector instructions."""

import platform
import re

import numba
import pytest

from onboard._kernels.proof import model, scales
from onboard._kernels.memory import Memory
from onboard._kernels.support.arena import opener

open_memory = opener(Memory)


def scale_to_plane(memory):
    scales.scale_to_plane(open_memory(memory), 0, 1.0)


def move(memory):
    arcs.move(open_memory(memory))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize(("caller", "needed"), [(scale_to_plane, "sqrtpd"), (move, "mulpd")])
def test_generated_code(caller, needed, report):
    compiled = numba.njit("void(uint8[::1])", error_model="numpy", _nrt=False)(caller)
    code = compiled.inspect_asm(compiled.signatures[0])
    packed = set(re.findall(r"\bv?((?:mul|add|div|sqrt)pd)\b.*%([xyz]mm)", code))
    report(f"vector code in {caller.__name__}", found=" ".join(sorted(map("/".join, packed))))
    assert needed in dict(packed)
