"""What the supervisor finds out reaches the client, the log and the summary."""

import numpy as np
import pytest

from ground import Flight
from onboard import BankError, Box, Link, Status, Supervisor
from onboard._log import TickRecord, read_log
from onboard._log.replay import replay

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


def test_contact_is_that_of_a_supervisor_and_outlasts_a_restart(process, cart, plant, tmp_path):
    def mission(pilot, vehicle):
        flown = []
        while pilot.status is not Status.CONTACT and len(flown) < 300:
            flown.append((vehicle.fly(pilot, 1), pilot.committed))
        return flown

    bank = cart(goal=[20, 5], velocity=[1.2, 0], velocity_tolerance=0.1)
    bank.save(path := tmp_path / "port.bank")
    arguments, vehicle = (path, "--lockstep", "--log", tmp_path / "flight.log"), plant(bank)
    with Link((loop := process(*arguments)).address, timeout=30) as link:
        flown = mission(link, vehicle)
        assert flown == mission(Supervisor(bank), plant(bank)) and link.status is Status.CONTACT
        assert flown[-2][1] and not flown[0][1]
        with pytest.raises(BankError, match="in contact"):
            link.load_bank(path)
    loop.stop()
    for leaving in (False, True):
        with Link((loop := process(*arguments)).address, timeout=30) as link:
            assert link.step([20, 5, 0, 0]).tolist() == [0, 0] and link.status is Status.CONTACT
            if leaving:
                link.set_goal([15, 5])
                link.step([10, 5, 0, 0])
                assert link.status is not Status.CONTACT
        loop.stop()
    result = replay(arguments[-1])
    assert (result.commands, result.restarts, result.mismatches) == (1, 2, 0)
    assert Flight.from_log(arguments[-1]).statuses[len(flown) - 1] == Status.CONTACT
