"""The share of plants that build, of those that an LQR holds with two fifths to spare."""

import pytest

from ground import DesignError, build, fly
from tests.ground.design.plants import KINDS, held_by_an_lqr

SEEDS = range(100, 120)


def builds_and_flies(scenario):
    try:
        bank = build(scenario)
    except DesignError:
        return False
    assert fly(bank).summary.ok
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_what_an_lqr_holds_builds(kind, report):
    built = sum(builds_and_flies(held_by_an_lqr(kind, seed)) for seed in SEEDS)
    report(f"errors, {kind}", plants=len(SEEDS), built=built)
    assert built >= 0.9 * len(SEEDS)
