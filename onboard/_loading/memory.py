"""The parts of memory, put together."""

from dataclasses import dataclass

from onboard._bank.bank import Bank
from onboard._bank.tables import OBJECTIVES, POLICIES
from onboard._kernels.core.states import LOSE, TRANSITIONS
from onboard._kernels.geometry.work import ENDLESS
from onboard._kernels.memory import Memory, build_for, dimensions
from onboard._kernels.search.costs import PAPER
from onboard._kernels.search.recovery import KINDS
from onboard._limits import MAX_FACES, MAX_TRACK
from onboard._loading import graph, inputs, moving, planning, plant, rules, scouting, shapes, world
from onboard._loading.values import Values

_SHORTLIST = 24  # sets that a recovery may aim for
_SLICE_WORK = 3_500
_STEP_WORK = 380_000  # of all the searches in a step, unless they work in the background
_RECOVERY_WORK = 45_000  # in the background; otherwise a recovery has every round


@dataclass(frozen=True)
class Room:
    """What a flight may need beyond the bank."""

    policy: str = "greedy"
    obstacles: int = 0  # beyond the bank's own
    faces: int = MAX_FACES  # of an obstacle that is set in flight
    blind_steps: int = 0
    movers: int = 0  # beyond the bank's own
    track_points: int = MAX_TRACK
    spare_nodes: int | None = None  # to lay along a way; 0 for no search, None to suit the bank
    search_cells: int | None = None
    approach_nodes: int = 64  # to tie a new goal to the bank's nodes
    background: bool = False
    caches: bool = True  # quicker replanning, for a number a link and one for each node and shape


def load(bank: Bank, room: Room | None = None) -> Memory:
    """Return the memory, with no set sized yet. With no `room`, it can only size and route."""
    (nx, nu), ny = bank.model.B.shape, len(bank.model.C)
    bank = inputs.with_axis_faces(bank) if room else bank
    movers = room.movers + len(bank.world.moving) if room and room.policy != "sequential" else 0
    slots = room.obstacles or int(not bank.world.keep_out) if room else 0  # C needs a slot
    spare = (slots, room.faces, movers + bool(movers)) if room else ()
    sizes, values = world.tables(bank.world, *spare)
    values |= plant.tables(bank) | shapes.tables(bank) | _settings(bank)
    ring, cells = _pools(bank, room)
    values |= graph.tables(bank, room.approach_nodes if room else 0, ring)
    values["caches"] = room is None or room.caches
    parts = [inputs.tables(bank), rules.speed_tables(bank), rules.drift_tables(bank)]
    if room:
        plans = room.policy == "lookahead" or bank.mission.velocity is not None
        planner = planning.tables(bank) if plans else ({}, {})
        parts += [planner, plant.tubes(bank, room.blind_steps, planner[0].get("stages", 2) - 2)]
        values |= {"deadline": planning.deadline(bank), "arrival_clock": -1, "forecast": -1}
        values |= graph.onward_links(bank, values["tail"]) | {"policy": POLICIES.index(room.policy)}
        values["background"] = room.background
        values["recovery_work"] = _RECOVERY_WORK if room.background else ENDLESS
    if room and movers:
        own = [len(each.track[0]) for each in bank.world.moving.values() if each.track]
        parts.append(moving.tables(bank.model, movers, max([room.track_points, *own])))
    if ring:
        parts.append(scouting.tables(bank, values, ring, cells))
    for more_sizes, more_values in parts:
        sizes, values = sizes | more_sizes, values | more_values
    sizes |= {
        **dimensions(nx, nu, ny),
        "state_faces": len(bank.limits.state_K),
        "s": len(bank.shapes.P),
        "tabled": len(values["edge_margin"]),
        "varied": len(values["varied"]),
        "n": values["tail"] + 1,
        "options": (int(values["open_at"][-1]) + len(bank.shapes.P)) * values["caches"],
        "links": len(values.get("onward_target", ())),
        "links+n": len(values["link_source"]),
        "weights": len(values["link_source"]) * values["caches"],
        "patches": len(values["patch_center"]),
        "shortlist": _SHORTLIST,
        "kinds": KINDS,
        "modes": len(TRANSITIONS),
        "events": LOSE + 1,
    }
    return Memory(sizes, build=build_for(nx, nu, ny), **values)


def _pools(bank: Bank, room: Room | None) -> tuple[int, int]:
    """The nodes and cells of the search for ways. `sequential` keeps to the bank's own nodes."""
    if room is None or room.policy == "sequential" or 0 in (room.spare_nodes, room.search_cells):
        return 0, 0
    nodes = room.spare_nodes or scouting.default_nodes(bank)
    return max(nodes, 4), max(room.search_cells or scouting.default_cells(bank), 128)


def _settings(bank: Bank) -> Values:
    objective = OBJECTIVES.index(bank.cost.objective)
    mission, rest = bank.mission, bank.model.C @ bank.nodes.x[-1]
    return {
        "objective": objective,
        "weights": PAPER if bank.cost.paper_weights else objective,
        "goal": bank.mission.goal,
        "goal_tolerance": mission.tolerance,
        "port": mission.goal,
        "leg_goal": mission.goal,
        "rest_goal": mission.goal,
        "docking": mission.velocity is not None,
        "hold_point": rest - mission.goal,
        "last_goal": mission.goal,
        "rest_docking": mission.velocity is not None,
        "transition": [
            [ways.get(event, -1) for event in range(LOSE + 1)] for ways in TRANSITIONS.values()
        ],
        "slice_work": _SLICE_WORK,
        "step_work": _STEP_WORK,
    }
