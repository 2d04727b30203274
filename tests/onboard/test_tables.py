"""The arena's tables and lanes compute what NumPy does, and can have their indices checked."""

import os
import subprocess
import sys
from typing import Annotated

import numba
import numpy as np

from onboard._arrays import Array
from onboard._kernels.support.arena import Arena, opener
from onboard._kernels.support.lanes import LANES, below, larger, load, root, splat, store, total


class Sample(Arena):
    given: Annotated[Array, "rows n"]
    made: Annotated[Array, "n"]
    after: Annotated[Array, "n"]


_open = opener(Sample)


def test_lanes_round_as_numpy_does_and_spare_the_next_table():
    @numba.njit
    def work(block):
        m = _open(block)
        for k in range(0, len(m.made), LANES):
            a, b = load(m.given[0], k), load(m.given[1], k)
            store(m.made, k, larger(root(a * a + b) / b, splat(1.5) - a))
        a, b = load(m.given[0], 0), load(m.given[1], 0)
        return below(a, b), total(a)

    for n in range(LANES, 20):
        a, b = given = np.random.default_rng(n).uniform(0.1, 2, (2, n))
        m = Sample({"rows": 2, "n": n}, given=given)
        bits, added = work(m.bytes)
        np.testing.assert_array_equal(m.made, np.maximum(np.sqrt(a * a + b) / b, 1.5 - a))
        assert bits == (a < b)[:LANES] @ 2 ** np.arange(LANES) and not m.after.any()
        assert added == (a[0] + a[2]) + (a[1] + a[3])


def test_indices_are_checked_on_request():
    script = """if True:
        import numba, pytest
        from tests.onboard.test_tables import Sample, _open
        read = numba.njit(lambda block, row, k: _open(block).given[row, k])
        m = Sample({"rows": 2, "n": 3}, given=[[1, 2, 3], [4, 5, 6]])
        assert read(m.bytes, 1, 2) == 6
        for index in (2, 0), (0, 3), (-1, 0):
            pytest.raises(IndexError, read, m.bytes, *index)
    """
    settings = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], env=settings, check=True)
