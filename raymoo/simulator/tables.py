"""One column of a table, among whatever else a solver printed around it."""

import csv
import re
from collections.abc import Iterator

from raymoo.errors import InputError, suggestion
from raymoo.simulator.numbers import stands_for_number

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_COMMENT = ("#", "%", "!", "//")
_MOST_HEADER_LINES = 200


def column_cells(text: str, column: str | int, one_table: bool) -> Iterator[tuple[int, str]]:
    """(offset of the row, cell) for a column given by its name or by its number from 1.

    With `one_table`, reading stops at the first line of other text below the rows.
    """
    above: list[str] = []  # the latest lines that are not rows
    index, width, started = None, 0, False
    for match in re.finditer(r"[^\n\f]+", text):
        line = match[0].strip(" ")
        if not re.search(r"[\w*]", line):
            continue  # blank, or a rule
        cells = _split(line)
        if line.startswith(_COMMENT) or not _is_row(line, cells, width or _width_of(above)):
            if one_table and started and line not in above and not line.startswith(_COMMENT):
                return
            above = [*above[-_MOST_HEADER_LINES:], line]
            if isinstance(column, str) and _names(line, column):
                index = None
            continue
        if isinstance(column, int):
            started = True
            fits = abs(column) <= len(cells)
            yield match.start(), cells[column - (column > 0)] if fits else ""
            continue
        if index is None:
            headers = [names for header in reversed(above) for names in _names(header, column)]
            if not headers:
                continue  # a row of some other table
            index, width = _place(column, headers, len(cells))
        started = True
        if len(cells) != width:
            raise InputError(f"the row {line[:60]!r} does not have {width} cells like its header.")
        yield match.start(), cells[index]
    if isinstance(column, str) and not started and not any(_names(each, column) for each in above):
        known = [name for line in above[-5:] for name in _split(line.lstrip("#% "))]
        raise InputError(f"there is no column {column!r}. {suggestion(column, known)}")


def _split(line: str) -> list[str]:
    if ";" in line:
        cells = _delimited(line, ";")
        if any(re.search(r"\d\.\d", cell) and stands_for_number(cell) for cell in cells):
            return cells
        # Semicolons are what spreadsheets use where the comma is the decimal mark.
        return [
            cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in cells
        ]
    if "|" in line:
        return _delimited(line.strip("|"), "|")
    spaced = line.split()
    if len(spaced) > 1 and any(map(_DECIMAL_COMMA.fullmatch, spaced)):
        return spaced  # to be refused, not to be read as twice as many numbers
    if "," not in line and "\t" not in line:
        return spaced
    cells = _delimited(line, ",") if "," in line else _delimited(line.strip(), "\t")
    return [part for cell in cells for part in _numbers_in(cell) or [cell]]


def _delimited(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _numbers_in(cell: str) -> list[str]:
    parts = cell.split()
    return parts if len(parts) > 1 and all(map(stands_for_number, parts)) else []


def _width_of(above: list[str]) -> int:
    return len(_split(above[-1])) if above else 0


def _is_row(line: str, cells: list[str], width: int) -> bool:
    numeric = [stands_for_number(cell) for cell in cells if cell]
    if not any(numeric) or not line.strip("* "):
        return False
    if len(cells) == width and re.search(r"[,;\t|]", line):
        return True  # a row of a spreadsheet may be mostly labels
    if numeric[0]:
        return 2 * sum(numeric) >= len(numeric)
    return all(numeric[1:]) and len(cells) == width


def _folded(name: str) -> str:
    return " ".join(name.strip("\"' ").casefold().split())


def _names(header: str, column: str) -> list[list[str]]:
    """The ways to split `header` into names that have `column` among them."""
    header = header.lstrip("#%!/ ")
    splits = (_split(header), re.split(r"\s{2,}|\t", header.strip()), header.split())
    return [names for names in splits if _folded(column) in map(_folded, names)]


def _place(column: str, headers: list[list[str]], width: int) -> tuple[int, int]:
    names = next((names for names in headers if len(names) == width), headers[0])
    exact = [index for index, name in enumerate(names) if name == column]
    places = exact or [i for i, name in enumerate(names) if _folded(name) == _folded(column)]
    if len(places) > 1:
        raise InputError(f"{len(places)} columns are named {column!r}. Give the column's number.")
    return places[0], len(names)
