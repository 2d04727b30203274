"""The rows of a CSV file, under the line that names its columns."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ground._errors import ScenarioError

if TYPE_CHECKING:
    import _csv

_SEPARATORS = (",", ";", "\t", "|", " ")
_MOST_TITLE = 2**20  # characters above the header
_SPARE = 10  # rows that may be no steps, such as units and a footer
_COMMENT = re.compile(r"(?!#N/A$|#[A-Z/0]+[!?]$)(#|%|//)")  # but not a spreadsheet's error
_UNIT = re.compile(r"\s*(?:[(\[]\s*([^\W\d].*?)\s*[)\]]|/\s*(\w\S*))$")


class Heading(NamedTuple):
    written: str
    name: str  # in lower case, with words joined by _, and a number joined to its word
    unit: str


class Sheet(NamedTuple):
    name: str
    header: list[Heading]
    rows: list[list[str]]  # as long as the header; a blank line or the header again has no cells
    lines: list[int]  # where each row is in the file, from 1


def heading(cell: str) -> Heading:
    """Take `# Time (s)`, `x_1 [m]` and the like apart."""
    text = unicodedata.normalize("NFKC", cell[:200]).casefold().strip().lstrip("#%/").strip()
    unit = _UNIT.search(text)
    name = "_".join(re.findall(r"[^\W_]+", text[: unit.start()] if unit else text))
    return Heading(
        cell.strip(), re.sub(r"_(?=\d+$)", "", name), unit[unit.lastindex or 0] if unit else ""
    )


def read_sheet(text: str, name: str, keys: set[str], most: int) -> Sheet | None:
    """The header is the first line that names the most `keys`. It may have `most` steps."""
    found = _find_header(text, keys)
    if found is None:
        return None
    most += _SPARE
    start, separator, header = found
    above = text.count("\n", 0, start)
    reader = _reader(_lines(text, start, separator), separator)
    sheet, filled = Sheet(name, header, [], []), 0
    try:
        first = next(reader)
        for cells in reader:
            row, line = [cell.strip() for cell in cells], above + reader.line_num
            if cells == first or row == [""]:
                row = []
            elif row and _COMMENT.match(row[0]):
                continue
            if any(re.fullmatch(r"(?i)[-+]?[\d.]+(e[-+]?\d+)?", c) for c in row[len(header) :]):
                raise ScenarioError(
                    f"{name}: row {line} has {len(row)} cells, but the header has {len(header)}; "
                    "name every column, and write decimals with a point"
                )
            sheet.rows.append(row and (row + [""] * len(header))[: len(header)])
            sheet.lines.append(line)
            filled += bool(row)
            if filled > most or len(sheet.rows) > 4 * most:
                raise ScenarioError(
                    f"{name} has more steps than the limit for this model, {most - _SPARE:,}; "
                    "fit a part of it"
                )
        else:
            cut = filled and sheet.lines[-1] == line and not text.endswith("\n")
            if cut and 0 < len(row) < len(header):
                sheet.rows[-1][len(row) - 1] = ""  # the writer was stopped, perhaps within a number
    except csv.Error as error:
        raise ScenarioError(
            f"{name}: row {above + reader.line_num} is not CSV ({error}); check the quotes there "
            "and above it"
        ) from None
    return sheet


def _find_header(text: str, keys: set[str]) -> tuple[int, str, list[Heading]] | None:
    best, most = None, 0
    lines = re.finditer(r"(?im)^(?=.*[xu\uff58\uff55][\W_]?\d).{1,65536}$", text[:_MOST_TITLE])
    for line, separator in itertools.product(itertools.islice(lines, 100), _SEPARATORS):
        cells = next(_reader(_lines(line[0], 0, separator), separator))
        if separator == " ":  # a comment's mark and a unit are no columns
            cells = re.findall(r"[^\s#%]+(?: [(\[].*?[)\]])?", " ".join(cells))
        header = [*map(heading, cells)]
        if (count := len(keys & {h.name for h in header})) > most:
            best, most = (line.start(), separator, header), count
    return best


def _lines(text: str, start: int, separator: str) -> Iterator[str]:
    for line in re.compile(r".*\n|.+").finditer(text, start):
        yield " ".join(line[0].split()) if separator == " " else line[0]


def _reader(lines: Iterator[str], separator: str) -> "_csv.Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
