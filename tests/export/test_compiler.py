"""Machine code computes what the kernels' Python does, and what cannot be compiled is refused."""

import os
import subprocess
import sys

import numpy as np
import pytest
from export import samples
from export.samples import Sample, sample

from ground._export.reader.tree import SubsetError
from onboard._kernels.support import cache
from onboard._kernels.support.compiler import Build, compiled, units


@pytest.mark.parametrize("function", samples.SAMPLES)
def test_machine_code_gives_the_bits_of_python(function):
    for seed in range(20):
        m, twin = sample(seed), sample(seed)
        compiled(Build(function, Sample))(m.bytes)
        function(twin)
        assert m.at and m.bytes.tobytes() == twin.bytes.tobytes()


def test_conversion_to_an_integer_saturates():
    convert, m = compiled(Build(samples.saturated, Sample)), sample(0)
    given = [-2.7, 1e12, -np.inf, np.nan]
    assert [convert(m.bytes, value) for value in given] == [-2, 2**30, -(2**30), 0]


def test_a_gate_leaves_code_out_and_another_memory_is_refused():
    closed, opened = (Build(samples.gated, Sample, (("mode", mode),)) for mode in (0, 1))
    assert "draw" in "".join(units(opened)) and "draw" not in "".join(units(closed))
    with pytest.raises(ValueError, match="another memory"):
        compiled(opened)(sample(0).bytes)


def test_wrong_arguments_raise():
    element, m = compiled(Build(samples.element, Sample)), sample(0)
    assert element(m.bytes, 1, np.int32(2)) == m.given[1, 2]
    for wrong in (m.bytes, 1), (m.bytes, 1, 2.0), (None, 1, 2), (m.bytes[::2], 1, 2):
        with pytest.raises(TypeError):
            element(*wrong)


@pytest.mark.parametrize("function", samples.OUTSIDE)
def test_what_is_outside_the_subset_is_refused_with_its_line(function):
    with pytest.raises(SubsetError, match=r"samples\.py:\d+: ") as refusal:
        compiled(Build(function, Sample))
    line = int(str(refusal.value).split(".py:")[1].split(":")[0])
    assert 0 < line - function.__code__.co_firstlineno <= 2


def test_indices_are_checked_on_request():
    script = """if True:
        import pytest
        from export.samples import Sample, element, sample
        from onboard._kernels.support.compiler import Build, compiled
        read, m = compiled(Build(element, Sample)), sample(0)
        for index in (2, 0), (0, 8), (-1, 0):
            pytest.raises(IndexError, read, m.bytes, *index).match("samples, line")
        assert read(m.bytes, 1, 7) == m.given[1, 7]
    """
    settings = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], env=settings, check=True)


def test_a_damaged_cache_file_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    assert cache.cached("key", lambda: b"first") == cache.cached("key", lambda: b"second")
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.cached("key", lambda: b"third") == b"third"
