"""Free space as the paper writes it: a union of convex sets, one beyond each obstacle's face."""

import numpy as np

from ground._report.canvas import Canvas
from ground._report.page import Panel
from ground._report.style import SKY, symbol
from ground._report.window import Window
from ground._report.world_layers import draw_keep_in, draw_keep_out
from onboard import Ball, Bank, Polytope

_MOST = 8


def component_panels(bank: Bank) -> list[Panel]:
    """None unless the map is like the paper's: a plane, one keep-in set and one polygon in it."""
    world = bank.world
    if (len(bank.model.C), len(world.keep_in), len(world.keep_out)) != (2, 1, 1) or world.map:
        return []
    (region,), (obstacle,) = world.keep_in.values(), world.keep_out.values()
    if isinstance(obstacle, Ball) or len(obstacle.faces()[1]) > _MOST:
        return []
    window, (H, K) = Window([region]), region.faces()
    flipped = [
        Polytope(np.r_[H, [-h]], np.r_[K, -k]) for h, k in zip(*obstacle.faces(), strict=True)
    ]
    panels = []
    for i, hull in enumerate(window.shadows(flipped)):
        canvas = Canvas(bank.model, window)
        draw_keep_in(canvas, world.keep_in, None)
        canvas.add(canvas.bodies([hull], SKY, 0.4))
        draw_keep_out(canvas, world.keep_out)
        figure = canvas.figure(300)
        figure["layout"] |= {"showlegend": False, "annotations": []}
        title = f"Convex part {symbol('Y', i)} of free space"
        panels.append(Panel(f"component {i + 1}", title, figure, "", "quarter"))
    return panels
