"""The library in the background: Python's bits, and no work that the counter misses."""

import numpy as np
from export.counting import counted
from export.flights import Pair


def test_the_counter_takes_in_all_that_the_cortex_m7_does(docking, tmp_path):
    pair = Pair(docking, "lookahead", background=True)
    pair.fly(1, steps=100, slices=25)
    counts, functions, _ = counted(pair, tmp_path)
    work = np.array(pair.work)
    assert {"think", "step", "guard", "replan"} <= set(functions) and len(pair.statuses) >= 3
    assert (counts <= 5_000 + np.where(functions == "think", 70, 25) * work).all()
