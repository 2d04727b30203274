"""The page of a campaign."""

import numpy as np

from ground._campaign import Campaign
from ground._campaign.record import FIGURES, PERCENTILES
from ground._campaign.runs import Runner
from ground._report import thinning
from ground._report.canvas import Canvas
from ground._report.flight_map import HEIGHT, trajectory
from ground._report.page import Page, Panel, Spec, Table, Tile, counted, number
from ground._report.style import BLUE, INK, RED, axis, layout, paled
from ground._report.window import Window
from ground._report.world_layers import caveat, draw_ends, draw_keep_in, draw_keep_out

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
            Tile("surprise obstacles", f"{sum(len(run.events) for run in campaign.runs):,}"),
        ],
        tables=tables,
    )


def _map(campaign: Campaign) -> Panel:
    """A campaign keeps no paths, so a few runs are flown again."""
    bank, runs, worst = campaign.bank, campaign.runs, campaign.worst
    canvas = Canvas(bank.model, Window(bank.world.keep_in.values()))
    draw_keep_in(canvas, bank.world.keep_in)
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
    surprises = canvas.window.shadows(event.shape for event in worst.events if event.shape)
    canvas.add(canvas.bodies(surprises, INK, 0.25, group=name))
    canvas.add(trajectory(canvas, runner.flight(worst.index, watched=False), INK, 2.2, name=name))
    draw_ends(canvas, np.zeros((0, len(bank.model.C))), bank.mission.goal[None])
    caption = f"Surprise obstacles are drawn for run {worst.index} only. " if worst.events else ""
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
