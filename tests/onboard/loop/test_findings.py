"""What the supervisor finds out reaches the client, the log and the summary."""

import numpy as np
import pytest

from onboard import Box, Link, Status, Supervisor
from onboard._log import TickRecord, read_log

WALL = {"south": Box([9, -1], [10, 5.5]), "north": Box([9, 5], [10, 11])}
DOOR = {"south": Box([9, -1], [10, 8.01]), "north": Box([9, 8.05], [10, 11])}


@pytest.fixture(scope="module")
def yard(cart):
    return cart()


def test_the_search_and_what_closes_the_way(process, yard, plant, tmp_path):
    def mission(pilot):
        vehicle, searching = plant(yard), []
        assert pilot.blockage is None
        pilot.update_obstacles(WALL)
        while not searching or searching[-1]:
            vehicle.fly(pilot, 1)
            searching.append(pilot.searching)
        names, where, clearance = pilot.blockage
        return searching, names, where.tolist(), clearance

    yard.save(path := tmp_path / "yard.bank")
    loop = process(path, "--lockstep", "--log", tmp_path / "flight.log", "--search-cells", 5000)
    with Link(loop.address, timeout=30) as link:
        searching, names, *_ = found = mission(link)
    assert found == mission(Supervisor(yard, search_cells=5000))
    assert searching[0] and set(names) == set(WALL)
    assert loop.stop()["blockage"]["names"] == list(names)
    ticks = [r for r in read_log(tmp_path / "flight.log") if isinstance(r, TickRecord)]
    assert [tick.searching for tick in ticks] == searching


def test_a_new_bank_that_must_search_for_its_way_is_taken(threaded, yard, plant, tmp_path):
    yard.save(path := tmp_path / "yard.bank")
    link, vehicle = threaded(yard).link, plant(yard)
    link.update_obstacles(DOOR)
    while link.status is not Status.CRUISING:
        vehicle.fly(link, 1)
    (fresh := Supervisor(yard)).update_obstacles(DOOR)
    fresh.step(vehicle.x)
    assert fresh.searching
    link.load_bank(path)
    assert vehicle.fly(link, 600)[-1][1] is Status.ARRIVED


@pytest.mark.parametrize("deadline", [3, 30])
def test_the_planned_arrival_and_a_deadline(threaded, cart, plant, deadline):
    bank = cart(deadline=deadline)
    link, twin = threaded(bank, policy="lookahead").link, Supervisor(bank, "lookahead")
    assert link.arrival_time is None
    for pilot in (link, twin):
        plant(bank).fly(pilot, 4)
    assert link.late == twin.late == (deadline == 3)
    assert link.arrival_time == twin.arrival_time and np.isfinite(twin.arrival_time)
