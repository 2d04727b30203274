"""Every kernel that computes in lanes must come out with vector instructions."""

import platform
import re

import pytest

from onboard._kernels import entries
from onboard._kernels.support import compiler, machine


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize("entry", ["cruise", "decide", "size_all"])
def test_generated_code(entry, report):
    texts = compiler.units(getattr(entries, entry).build(None))
    codes = [machine.assembly(text) for text in texts if "fmul <4 x double>" in text]
    found = [set(re.findall(r"\bv?((?:mul|add|div|sqrt)pd)\b.*%([xyz]mm)", c)) for c in codes]
    report(f"vector code in {entry}", found=" ".join(sorted(map("/".join, set().union(*found)))))
    assert found and all("mulpd" in dict(packed) for packed in found)
