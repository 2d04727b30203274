"""The manual's recipes run as they are written."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "recipes.md"


def test_the_recipes(capsys):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"))
    exec("".join(blocks), {})
    assert capsys.readouterr().out == "arrived with no violation\n"
