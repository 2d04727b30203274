import dataclasses

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from ground._errors import ScenarioError
from ground._scenario import double_integrator, from_state_space, hcw, linear

A, B, C = [[0, 1], [-2, -0.5]], [[0], [1]], [[1, 0]]


def test_hcw_matches_the_closed_form():
    n, t = 0.0011, 300
    s, c = np.sin(n * t), np.cos(n * t)
    positions = [
        [4 - 3 * c, 0, 0, s / n, 2 * (1 - c) / n, 0],
        [6 * (s - n * t), 1, 0, 2 * (c - 1) / n, 4 * s / n - 3 * t, 0],
        [0, 0, c, 0, 0, s / n],
    ]
    space, plane = hcw(3, n, t), hcw(2, n, t)
    assert_allclose(space.C @ space.A, positions, atol=1e-10)
    assert_allclose(plane.B, space.B[[0, 1, 3, 4], :2])


def test_the_input_is_held_over_a_step():
    model = double_integrator(1, 0.5)
    assert_allclose(np.c_[model.A, model.B], [[1, 0.5, 0.125], [0, 1, 0.5]])


@pytest.mark.parametrize("make", [control.ss, signal.StateSpace])
def test_state_space_objects(make):
    held_A, held_B, *_ = signal.cont2discrete(tuple(map(np.array, (A, B, C, 0))), 0.1)
    sampled = from_state_space(make(A, B, C, 0), 0.1)
    assert_allclose(np.c_[sampled.A, sampled.B], np.c_[held_A, held_B])
    assert_array_equal(sampled.Ac, A)
    discrete = from_state_space(make(A, B, C, 0, dt=0.2))
    assert (discrete.step, discrete.Ac, discrete.Bc) == (0.2, None, None)
    assert_array_equal(discrete.A, A)
    assert from_state_space(make(A, B, C, 0, dt=True), 3).step == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_state_space(control.ss(A, B, C, 1), 1), "D must be zero"),
        (lambda: from_state_space(control.ss(A, B, C, 0)), "no sample time"),
        (lambda: from_state_space(control.ss(A, B, C, 0, True)), "no sample time"),
        (lambda: from_state_space(control.ss(A, B, C, 0, 0.1), 0.2), "sampled at 0.1"),
        (lambda: from_state_space(control.tf([1], [1, 1]), 1), "transfer function"),
        (lambda: hcw(4, 0.001, 1), "axes"),
        (lambda: hcw(2, 0, 1), "mean_motion"),
        (lambda: double_integrator(2.5, 1), "whole number"),
        (lambda: double_integrator(True, 1), "axes has true"),
        (lambda: linear(A, B, C, step=1, time="sampled"), "model.time"),
        (lambda: linear(B, B, C, step=1, time="discrete"), "square"),
        (lambda: linear(A, C, C, step=1, time="discrete"), "model.B has 1 rows"),
        (lambda: linear(A, B, B, step=1, time="discrete"), "model.C has 1 columns"),
        (lambda: linear([[0, 1], [0]], B, C, step=1, time="discrete"), "equal length"),
        (lambda: linear(*[np.eye(25)] * 3, step=1, time="discrete"), "the limit is 24"),
        (lambda: linear([[1e3]], [[1]], [[1]], step=10, time="continuous"), "overflows"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ScenarioError, match=message):
        make()


def test_a_model_that_contradicts_itself_is_refused(docking):
    with pytest.raises(ScenarioError, match="does not agree"):
        docking.replace(model=dataclasses.replace(docking.model, step=10))
