"""Pages in headless Chromium. `show` also checks for console errors and network requests."""

import dataclasses

import pytest

from ground import Event, NoRouteError, build, campaign, fly
from onboard import Ball, Box

PANEL = Event.set_obstacle(240, "panel", Box([60, 120], [120, 180]))
CURSOR = "document.querySelector('[data-name=speed]').layout.shapes[0].x0"
NAME = "<b>A</b>&lt; %{x} $x$ </script><!--"


def drag_slider(tab, share):
    """Click on the rail, and wait for the cursor on the charts to follow."""
    box, before = tab.locator(".slider-rail-touch-rect").bounding_box(), tab.evaluate(CURSOR)
    tab.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    tab.wait_for_function(f"before => ({CURSOR} ?? null) !== before", arg=before)


def picture(tab):
    """The map without its slider."""
    box = tab.locator("[data-name=map]").bounding_box()
    return tab.screenshot(clip=box | {"height": box["height"] - 120})


def test_the_slider_moves_the_set_and_brings_in_the_obstacle(show, docking):
    tab = show(fly(docking, events=[PANEL]))
    assert tab.inner_text(".verdict") == "Arrived with no violation"
    assert tab.inner_text("dl").startswith("least clearance")
    solid_red = "[data-name=map] .js-fill[style*='fill-opacity: 0.8;'][d*=L]"
    before = picture(tab)
    assert picture(tab) == before and tab.locator(solid_red).count() == 0
    drag_slider(tab, 0.5)
    assert picture(tab) != before and tab.locator(solid_red).count() == 1
    tab.locator(".updatemenu-button", has_text="play").click()
    drag_slider(tab, 0.01)
    tab.wait_for_function(f"() => {CURSOR} < 240")
    assert tab.locator(solid_red).count() == 0
    x, y = tab.evaluate(
        "() => ['xaxis', 'yaxis'].map(a => document.querySelector('.plot')._fullLayout[a]._m)"
    )
    assert x == pytest.approx(-y, rel=1e-3)  # pixels a metre


def test_a_scene_follows_the_slider_and_keeps_its_rotation(show, point_mass):
    rocks = {"ball": Ball([5, 1, 1], 0.5), "box": Box([4, -2, -2], [5, -1, -1])}
    tab = show(fly(build(point_mass(3, rocks, start=[1, 0, 0], grid=1))))
    eye = "() => document.querySelector('.plot')._fullLayout.scene.camera.eye"
    first, box = tab.evaluate(eye), tab.locator("[data-name=map]").bounding_box()
    tab.mouse.move(box["x"] + 100, box["y"] + 300)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 200, box["y"] + 300, steps=2)
    tab.mouse.up()
    before, turned = picture(tab), tab.evaluate(eye)
    drag_slider(tab, 0.5)
    assert picture(tab) != before
    assert turned != pytest.approx(first) and tab.evaluate(eye) == pytest.approx(turned, abs=0.05)


def test_twenty_thousand_nodes_stay_small_and_light(show, fixed, tmp_path):
    tab = show(fly(fixed, "sequential"))
    assert len(fixed) > 20_000 and (tmp_path / "page.html").stat().st_size < 10e6
    assert tab.locator("svg *").count() < 5_000
    before = picture(tab)
    drag_slider(tab, 0.5)
    assert picture(tab) != before


def test_names_stay_text(show, docking):
    world = dataclasses.replace(docking.world, keep_out={NAME: docking.world.keep_out["debris"]})
    flight = fly(dataclasses.replace(docking, name=NAME, world=world))
    tab = show({NAME: flight, "other": flight})
    assert tab.inner_text("h1") == NAME and tab.title().startswith(NAME)
    for place in ("td", "[data-name=map] .legendtext", ".annotation-text", ".ytick text"):
        assert NAME in tab.locator(place).all_text_contents(), place
    assert tab.locator("b, tspan[style*=bold]").count() == 0


def test_a_campaign_lists_its_failures(show, docking):
    tab = show(campaign(docking, runs=3, starts="mission", max_steps=3))
    assert tab.inner_text(".verdict.bad").startswith("0 of 3 flights arrived")
    assert "--run 2" in tab.inner_text("table >> nth=1")


def test_no_route_is_drawn(show, point_mass):
    scenario = point_mass(2, {"wall": Box([1, -3], [2, 3])})
    with pytest.raises(NoRouteError) as refusal:
        build(scenario)
    tab = show(refusal.value, scenario)
    assert "'wall'" in tab.inner_text(".verdict.bad")
    assert {"cut off", "the way closes"} <= set(tab.locator(".legendtext").all_text_contents())
