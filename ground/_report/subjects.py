"""The ways in: from any subject to its page."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ground._campaign import Campaign
from ground._errors import NoRouteError, ScenarioError
from ground._flight import Flight
from ground._report.bank_page import bank_page
from ground._report.campaign_page import campaign_page
from ground._report.comparison_page import comparison_page
from ground._report.flight_page import flight_page
from ground._report.html import render
from ground._report.no_route_page import no_route_page
from ground._report.page import Page
from ground._scenario import Scenario
from ground._scenario.words import shown
from onboard import Bank
from onboard._files import write_atomically

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Subject = Flight | Bank | Campaign | Mapping[str, Flight] | NoRouteError


def write_report(
    subject: Subject, path: str | os.PathLike[str], scenario: Scenario | None = None
) -> None:
    """Write one HTML page that needs no other file and no network.

    The subject is a Flight, a Bank, a Campaign, a dict of flights by name to compare them, or the
    NoRouteError that `build` raised, together with its `scenario`.
    """
    write_atomically(path, render(_page(subject, scenario)))


def figures(subject: Subject, scenario: Scenario | None = None) -> dict[str, "Figure"]:
    """Return the plotly figures of the page that `write_report` writes, by name."""
    from plotly.graph_objects import Figure

    return {panel.name: Figure(panel.figure) for panel in _page(subject, scenario).panels}


@np.errstate(all="ignore")  # a flight that diverged is drawn too
def _page(subject: Subject, scenario: Scenario | None) -> Page:
    if isinstance(subject, NoRouteError):
        if not isinstance(scenario, Scenario):
            raise ScenarioError("a NoRouteError holds no map; pass scenario= the one that failed")
        return no_route_page(subject, scenario)
    if isinstance(subject, Flight):
        return flight_page(subject)
    if isinstance(subject, Bank):
        return bank_page(subject)
    if isinstance(subject, Campaign):
        return campaign_page(subject)
    if isinstance(subject, Mapping):
        return comparison_page(subject)
    raise TypeError(
        f"cannot draw {shown(subject)}; give a Flight, a Bank, a Campaign, a dict of flights or a "
        "NoRouteError. Read a file with Bank.load(path) or Flight.from_log(path)"
    )
