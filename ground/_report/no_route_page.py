"""The page that shows why no bank could be built."""

import numpy as np

from ground._errors import NoRouteError
from ground._report import thinning
from ground._report.canvas import Canvas
from ground._report.flight_map import HEIGHT
from ground._report.page import Page, Panel
from ground._report.style import BLUE, ORANGE
from ground._report.window import Window
from ground._report.world_layers import caveat, draw_ends, draw_keep_in, draw_keep_out, mark_place
from ground._scenario import Scenario
from ground._scenario.mission import start_output

_DOTS = 4_000  # of each kind


def no_route_page(error: NoRouteError, scenario: Scenario) -> Page:
    canvas = Canvas(scenario.model, Window(scenario.keep_in.values()))
    draw_keep_in(canvas, scenario.keep_in, scenario.map)
    kinds = (
        ("leads to the goal", error.reached, {"size": 5, "color": BLUE}),
        ("cut off", error.cut_off, {"size": 6, "color": ORANGE, "symbol": "diamond"}),
    )
    for name, outputs, marker in kinds:
        if outputs is not None and len(outputs):
            drawn = outputs[thinning.scattered(len(outputs), _DOTS)]
            name = thinning.tally(name, len(drawn), len(outputs))
            canvas.add(canvas.dots(drawn, marker, name=name))
    draw_keep_out(canvas, scenario.keep_out)
    draw_ends(canvas, start_output(scenario)[None], scenario.goal[None])
    if error.where is not None:
        mark_place(canvas, np.asarray(error.where), "the way closes", "the way closes here")
    caption = f"Each dot is a node where the vehicle can hold still.{caveat(canvas.window)}"
    return Page(
        title=scenario.name,
        about=f"{scenario.method} method · no bank was built",
        verdict=str(error),
        ok=False,
        panels=[Panel("map", "Map", canvas.figure(HEIGHT), caption, "main")],
    )
