"""A page as one HTML file."""

import base64
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from ground._report.page import Page

_RESOLUTION = 1e-5  # of an array's range: single precision is used where it keeps this much


def render(page: Page) -> bytes:
    from plotly.offline import get_plotlyjs

    def text(name: str) -> str:
        return files(__package__).joinpath(name).read_text("utf-8")

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"default": _packed, "separators": (",", ":")}
    html = environment.from_string(text("page.html")).render(
        page=page, style=text("page.css"), script=text("page.js"), plotly=get_plotlyjs()
    )
    return html.encode(errors="backslashreplace")


@np.errstate(all="ignore")
def _packed(value: np.ndarray | np.generic) -> Any:
    """An array as plotly.js reads it from base64. Anything not finite becomes a gap."""
    if value.ndim == 0 or value.size == 0:
        return value.tolist()
    if value.dtype.kind in "iu":
        kind = "u2" if value.max() < 2**16 else "u4"
    else:
        finite = np.asarray(value)[np.isfinite(value)]
        error = np.abs(finite.astype(np.float32) - finite).max(initial=0.0)
        kind = "f4" if not len(finite) or error <= _RESOLUTION * np.ptp(finite) else "f8"
        value = np.where(np.isfinite(value), value, np.nan)
    return {"dtype": kind, "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}
