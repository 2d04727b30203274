"""Pages and figures that show a flight, a bank, a campaign or why there is no route.

A subject becomes a `Page` of plain figures, which is then written as HTML or handed to plotly.
"""

from ground._report.animation import write_animation
from ground._report.subjects import figures, write_report

__all__ = ["figures", "write_animation", "write_report"]
