"""The rules on the output's velocity: speed limits, and the velocity at contact."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from ground._errors import ScenarioError
from ground._scenario.numbers import listed, not_negative, vector
from ground._scenario.schema import SpeedLimitTable, table
from ground._scenario.sets import parse_set
from ground._scenario.statement import Statement
from ground._scenario.words import shown
from onboard._arrays import Array
from onboard._bank.tables import MAX_SPEED_LIMITS, Model, SpeedLimit
from onboard._limits import MAX_NUMBER
from onboard._sets.checks import is_everything
from onboard._sets.motion import extent
from onboard._sets.shapes import Ball, Box, Polytope, Region


def speed_limits(value: object, model: Model) -> tuple[SpeedLimit, ...]:
    if value is None or isinstance(value, Mapping | SpeedLimit):
        value = [] if value is None else [value]
    if not isinstance(value, list | tuple):
        raise ScenarioError(f"speed_limit is {shown(value)}, but must be a list of tables")
    if len(value) > MAX_SPEED_LIMITS:
        raise ScenarioError(f"there are {len(value)} speed limits; the limit is {MAX_SPEED_LIMITS}")
    if value:
        _need_velocity(model, "speed_limit")
    ny = len(model.C)
    return tuple(_rule(one, ny, f"speed_limit {i}") for i, one in enumerate(value, start=1))


def _rule(value: object, ny: int, where: str) -> SpeedLimit:
    if isinstance(value, SpeedLimit):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    keys = table(SpeedLimitTable, value, where)
    most, slope = (
        not_negative(keys.max, f"{where}: max"),
        not_negative(keys.slope, f"{where}: slope"),
    )
    if most == slope == 0:
        raise ScenarioError(f"{where} allows no motion; give it a max or a slope above 0")
    origin = vector(np.zeros(ny) if keys.origin is None else keys.origin, ny, f"{where}: origin")
    within = None if keys.within is None else parse_set(keys.within, ny, f"{where}: within")
    if isinstance(within, Ball):  # a huge one counts as all of space, which only adds to the rule
        within = _around(within) if within.radius < MAX_NUMBER / 10 else None
    return SpeedLimit(most, slope, origin, None if not within or is_everything(within) else within)


def _around(ball: Ball) -> Region:
    """Tangents, evenly spread. The limit then holds a little outside the ball too."""
    if ball.dimension == 2:
        turns = np.arange(32) * np.pi / 16
        H = np.c_[np.cos(turns), np.sin(turns)]
    elif ball.dimension == 3:
        turns, z = np.arange(64) * np.pi * (3 - np.sqrt(5)), np.arange(-63, 64, 2) / 64
        H = np.c_[np.sqrt(1 - z * z) * np.cos(turns), np.sqrt(1 - z * z) * np.sin(turns), z]
    else:
        return Box(*extent(ball))
    return Polytope(H.round(12) + 0.0, H @ ball.center + (1 + 1e-9) * ball.radius)


def contact_velocity(value: object, model: Model) -> Array | None:
    if value is None:
        return None
    velocity = vector(value, len(model.C), "mission.velocity")
    if not velocity.any():
        raise ScenarioError("mission.velocity is zero; leave it out to end at rest")
    _need_velocity(model, "mission.velocity")
    return velocity


def _need_velocity(model: Model, where: str) -> None:
    C, Bc = model.C, model.Bc
    if Bc is None or (np.abs(C @ Bc) > 1e-12 * np.abs(C) @ np.abs(Bc)).any():
        why = "is discrete" if Bc is None else "lets the input set it directly (C B is not zero)"
        raise ScenarioError(
            f"{where} needs the output's velocity as a function of the state, but the model {why}; "
            "give a continuous model with the velocity among its states"
        )


def check_speeds(scenario: Statement) -> None:
    """The start's state, and the velocity at contact, must keep every speed limit."""
    model, velocity, room = scenario.model, scenario.velocity, scenario.velocity_tolerance
    if (velocity is None) != (room is None):
        raise ScenarioError(
            "mission.velocity and mission.velocity_tolerance go together; give both"
        )
    if not scenario.speed_limit or model.Ac is None:
        return
    if len(start := scenario.start) == len(model.A):
        rate = model.Ac @ start + (0.0 if model.offset_c is None else model.offset_c)
        _check_speed(scenario, model.C @ start, model.C @ rate, "mission.start")
    if velocity is not None and room is not None:
        _check_speed(scenario, scenario.goal, velocity, "mission.velocity", room)


def _check_speed(
    scenario: Statement, y: Array, velocity: Array, where: str, room: float = 0.0
) -> None:
    speed = np.linalg.norm(velocity)
    for index, rule in enumerate(scenario.speed_limit, start=1):
        H, K = rule.within.faces() if rule.within else (np.zeros((0, len(y))), np.zeros(0))
        most = rule.max + rule.slope * np.linalg.norm(y - rule.origin)
        if (H @ y <= K).all() and speed - room > (1 + 1e-12) * most:
            raise ScenarioError(
                f"{where} has a speed of {speed:.4g}, but speed_limit {index} allows {most:.4g} at "
                f"{listed(y)}; lower the speed, or raise the limit"
            )
