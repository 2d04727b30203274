"""What each part of the loader returns."""

from typing import Any

Values = dict[str, Any]  # tables and numbers, by their names in memory
Sizes = dict[str, int]  # lengths of axes
