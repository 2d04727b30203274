"""A headless browser that fails a test for any console error or any request beyond the page."""

import contextlib
import os
import shlex
import shutil
import sys

import pytest

from ground import Scenario, _cli, double_integrator, write_report
from onboard import Box


@pytest.fixture(scope="module")
def browser():
    with contextlib.ExitStack() as stack:
        try:
            from playwright.sync_api import sync_playwright

            chromium = stack.enter_context(sync_playwright()).chromium
            found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
            own = os.path.exists(chromium.executable_path)
            launched = chromium.launch(
                executable_path=None if own else next(filter(None, found), None),
                args=["--enable-unsafe-swiftshader"],  # 3D with no graphics card
            )
        except Exception as error:
            give_up = pytest.fail if os.environ.get("SAFEHOP_REQUIRE_BROWSER") else pytest.skip
            give_up(f"no Chromium; install it, or run `playwright install chromium`: {error}")
        yield launched


@pytest.fixture
def show(browser, tmp_path):
    """Write a subject's page and open it, offline. Returns the tab when every figure is drawn."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 1100})
    context.set_default_timeout(120_000)
    path, faults = tmp_path / "page.html", []

    def requested(request):
        if request.url != path.as_uri() and not request.url.startswith(("data:", "blob:")):
            faults.append(request.url)

    def open_page(subject, scenario=None):
        write_report(subject, path, scenario)
        tab = context.new_page()
        tab.on("request", requested)
        tab.on("pageerror", faults.append)
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        return tab

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def safehop(docking, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds d.bank. Return the exit status and the output."""
    docking.save(tmp_path / "d.bank")
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["safehop", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            _cli.main()
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def point_mass():
    """Makes a small problem with any number of outputs."""

    def make(axes, obstacles, **changes):
        given = {
            "model": double_integrator(axes, 0.5),
            "input": Box([-4] * axes, [4] * axes),
            "keep_in": Box([-2] * axes, [6] + [2] * (axes - 1)),
            "keep_out": obstacles,
            "Q": [1] * 2 * axes,
            "R": [1] * axes,
            "start": [3] + [0] * (axes - 1),
            "goal": [0] * axes,
            "tolerance": 0.1,
            "method": "fixed",
            "grid": 0.4,
        }
        return Scenario(**given | changes)

    return make
