"""The page of a campaign."""

import numpy as np

from ground._campaign import Campaign
from ground._campaign.record import FIGURES, PERCENTILES
from ground._campaign.runs import Runner
from ground._report import thinning
from ground._report.canvas import Canvas
from ground._report.flight_map import HEIGHT, trajectory
from ground._report.moving_layers import present_shapes, trails
from ground._report.page import Page, Panel, Spec, Table, Tile, counted, number
from ground._report.style import BLUE, GREY, INK, RED, axis, layout, paled
from ground._report.timeline import step_at
from ground._report.window import Window
from ground._report.world_layers import caveat, draw_ends, draw_keep_in, draw_keep_out
from onboard import Moving

_STARTS, _PATHS, _FAILURES, _BINS = 3_000, 30, 20, 40  # the most that are shown


def campaign_page(campaign: Campaign) -> Page:
    settings, levels, failures = campaign.settings, campaign.percentiles, campaign.failures
    rows = [[label, *map(number, levels[key].values())] for key, label in FIGURES.items()]
    tables = [Table("Percentiles", ("", *map(str, PERCENTILES)), rows)]
    if failures:
        listed = failures[:_FAILURES]
        rows = [
            [str(run.index), run.summary.verdict, campaign.command(run.index)] for run in listed
        ]
        title = f"Failures: {len(listed)} of {len(failures):,}"
        tables.append(Table(title, ("run", "verdict", "to repeat it"), rows, [True] * len(rows)))
    runs, least = len(campaign.runs), levels["least_clearance"][0]
    unsafe = int(np.count_nonzero(campaign.values("unsafe_steps")))
    counts = {
        "encounters": (campaign.encounters, False),
        "violations while certified": (campaign.violated_while_certified, True),
        "late": (campaign.late, True),
        "with contradictions": (campaign.contradicted, True),
    }
    return Page(
        title=campaign.bank.name,
        about=f"{counted(runs, 'run')} · {settings.policy} policy · {settings.starts} starts · "
        f"{settings.errors} errors · {settings.truth} truth · seed {settings.seed}",
        verdict=campaign.verdict,
        ok=campaign.ok,
        panels=[
            _map(campaign),
            *(
                Panel(key, "" if i else "Over the runs", _histogram(campaign, key), "", "side")
                for i, key in enumerate(FIGURES)
            ),
        ],
        tiles=[
            Tile("least clearance", number(least), "over every run", least < 0),
            Tile("peak input", number(campaign.values("peak_thrust").max())),
            Tile("did not arrive", f"{runs - campaign.arrived:,}", "", campaign.arrived < runs),
            Tile("with a violation", f"{campaign.violated:,}", "", campaign.violated > 0),
            Tile("ever UNSAFE", f"{unsafe:,}", "", unsafe > 0),
            Tile("surprise obstacles", f"{campaign.surprises:,}"),
            *(Tile(label, f"{n:,}", "", bad) for label, (n, bad) in counts.items() if n),
        ],
        tables=tables,
    )


def _map(campaign: Campaign) -> Panel:
    """A campaign keeps no paths, so a few runs are flown again."""
    bank, runs, worst = campaign.bank, campaign.runs, campaign.worst
    canvas = Canvas(bank.model, Window(bank.world.keep_in.values()))
    draw_keep_in(canvas, bank.world.keep_in, bank.world.map)
    runner, name = (
        Runner(bank, campaign.settings),
        f"the first {counted(min(len(runs), _PATHS), 'path')}",
    )
    for run in runs[:_PATHS]:
        legend = {"group": name} if run.index else {"name": name}
        flight = runner.flight(run.index, watched=False)
        canvas.add(trajectory(canvas, flight, paled(BLUE, 0.45), 0.9, **legend))
    draw_keep_out(canvas, bank.world.keep_out)
    arrived = [run for run in runs if run.summary.ok]
    kinds = (
        ("starts", arrived, {"size": 4.5, "color": paled(BLUE, 0.7)}),
        ("starts that failed", campaign.failures, {"size": 7, "color": RED, "symbol": "x"}),
    )
    for name, group, marker in kinds:
        if shown := group[:_STARTS]:
            texts = [f"run {run.index}: cost {number(run.summary.cost)}" for run in shown]
            outputs = np.array([bank.model.C @ run.start for run in shown])
            name = thinning.tally(name, len(shown), len(group))
            canvas.add(canvas.dots(outputs, marker, name=name, hovertext=texts))
    name = f"run {worst.index}, " + ("the closest call" if campaign.ok else "a failure")
    flight = runner.flight(worst.index, watched=False)
    closest = step_at(flight, flight.arc_times[flight.clearances.argmin()])
    shapes = [
        stay.at(closest, bank) if isinstance(stay.shape, Moving) else stay.shape
        for stay in flight.stays
        if not stay.is_fixture
    ]
    passing = canvas.window.shadows(present_shapes(filter(None, shapes)))
    canvas.add(canvas.bodies(passing, INK, 0.25, group=name))
    if paths := trails(flight.stays, bank, len(flight.inputs)):
        canvas.add(canvas.path(np.vstack(paths), GREY, 1.0, group=name))
    canvas.add(trajectory(canvas, flight, INK, 2.2, name=name))
    draw_ends(canvas, np.zeros((0, len(bank.model.C))), bank.mission.goal[None])
    caption = f"Surprise obstacles are drawn for run {worst.index} only. " if worst.events else ""
    caption += "Moving ones stand where they were at its closest call. " if paths else ""
    caption += f"To see that run alone: {campaign.command(worst.index)} --report run.html"
    return Panel(
        "map",
        "Starts and paths",
        canvas.figure(HEIGHT),
        f"{caveat(canvas.window)} {caption}".strip(),
        "main",
    )


def _histogram(campaign: Campaign, figure: str) -> Spec:
    values = campaign.sample(figure)
    values = values[np.isfinite(values)]
    bars: Spec = {"type": "bar", "x": [], "y": [], "marker": {"color": BLUE}, "hoverinfo": "x+y"}
    if len(values):
        width = np.ptp(values) / _BINS or abs(values[0]) / _BINS or 1.0
        if figure == "time":  # whole steps, or the bars would beat against them
            width = campaign.bank.model.step * np.ceil(width / campaign.bank.model.step)
        counts = np.bincount(((values - values.min()) / width + 0.5 - 1e-6).astype(int))
        bars |= {
            "x": values.min() + width * np.arange(len(counts)),
            "y": counts,
            "width": 0.9 * width,
        }
    frame = layout(178, xaxis=axis(FIGURES[figure]), yaxis=axis("runs", nticks=4))
    return {"data": [bars], "layout": frame}
