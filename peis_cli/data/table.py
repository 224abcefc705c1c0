"""Find the table among a file's rows: titles above, then names, the data, and footers below."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, replace
from statistics import mode
from typing import Self

from peis_cli.data.dates import is_date
from peis_cli.data.names import Role, role
from peis_cli.data.numbers import counts_up, is_missing, is_number
from peis_cli.data.rows import Row, Sheet, is_value, sample
from peis_cli.errors import InputError

log = logging.getLogger(__name__)

_SUMMARY = re.compile(r"\W*(grand )?(totals?|sum|summe|mean|average|count|min|max|std)\b", re.I)


@dataclass(frozen=True)
class Table:
    source: str
    separator: str | None
    labels: list[Row]
    """For each column, what the header rows call it, the main name first."""
    rows: list[Row]
    lines: list[int]
    blank_lines: list[int]
    """Those between rows of data."""
    footer_line: int | None
    """The first line below the data that has anything on it."""

    def name(self, column: int) -> str:
        labels = self.labels[column]
        shared = sum(other[:1] == labels[:1] for other in self.labels) > 1
        return " ".join(labels[: 1 + shared]) or f"{column + 1}"

    def role(self, column: int) -> Role:
        return role(self.labels[column][0]) if self.labels[column] else Role.OTHER

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def place(self, row: int) -> str:
        return f"{self.source}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def take(self, rows: list[int]) -> Self:
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


def _filled_width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


class _Shape:
    """What a typical row of data looks like."""

    def __init__(self, rows: list[Row]) -> None:
        # Ties go to the later rows, since titles come first.
        self.width = mode(len(row) for row in reversed(rows))
        self.filled_width = mode(_filled_width(row) for row in reversed(rows))
        kinds = Counter((i, _kind(cell)) for row in rows for i, cell in enumerate(row))
        self.kinds = {}
        for i in range(self.width):
            kind = max(("date", "number", "text"), key=lambda kind: kinds[i, kind])
            if (
                kinds[i, kind]
                and kind != "text"
                and 2 * kinds[i, kind] >= len(rows) - kinds[i, "missing"]
            ):
                self.kinds[i] = kind
        self.date = next((i for i, kind in self.kinds.items() if kind == "date"), None)

    def fits(self, row: Row) -> bool:
        """Whether the row is beyond doubt data."""
        found = {i: _kind(row[i]) if i < len(row) else "missing" for i in self.kinds}
        if self.date is not None:
            return found[self.date] == "date" and "number" in map(_kind, row)
        return set(found.values()) - {"missing"} == {"number"} and len(row) >= self.filled_width

    def may_be_data(self, row: Row) -> bool:
        """Whether a row next to the data belongs to it, be it flawed, and must not be skipped."""
        if not any(cell.strip() for cell in row) or any(map(_SUMMARY.match, row)):
            return False
        cells = [row[i].strip() for i in self.kinds if i < len(row)]
        if self.date is not None:
            day = row[self.date] if self.date < len(row) else ""
            dated = is_date(day) or re.fullmatch(r"\W*\d[\d\W]+\w?", day)
            return bool(
                dated
                or (
                    any(map(is_number, row))
                    and re.search(r"\d", "".join(row))
                    and not day.strip()
                    and any(re.search(r"\d[.,]\d", cell) for cell in cells)
                )
            )
        if any(cells) and all(map(is_missing, cells)):
            return True
        flawed = r"(\S+ )?\S*(\d[.,]\d|\d{8})\S*( \S+)?|[-+]?inf(inity)?|#\S+[!?]|[-+]?\d+"
        found = [bool(re.fullmatch(flawed, cell, re.I)) for cell in cells]
        return any(found) and not (len(cells) > 1 and _names_with_digits(cells))


def _names_with_digits(cells: list[str]) -> bool:
    """A header such as `t,10107`, or `,0` as pandas writes it."""
    first = cells[0]
    return (not first or role(first) is not Role.OTHER) and all(c.isdigit() for c in cells[1:])


def find_table(sheet: Sheet, source: str) -> Table:
    rows = sheet.rows
    filled = [row for row in rows if any(row)]
    data = [row for row in sample(filled) if any(map(is_value, row))]
    shape = _Shape(data) if data else None
    start = next((i for i, row in enumerate(rows) if shape and shape.fits(row)), None)
    if shape is None or start is None:
        problem = "has no rows of numbers" if filled else "is empty"
        raise InputError(f"{source} {problem}. It needs a column with one value for each period.")
    stop = _end_of_first_table(rows, start, shape, source)
    while not shape.fits(rows[stop - 1]) or any(map(_SUMMARY.match, rows[stop - 1])):
        if stop == start + 1:
            break
        stop -= 1
    while start > 0 and shape.may_be_data(rows[start - 1]):
        start -= 1
    while stop < len(rows) and shape.may_be_data(rows[stop]):
        stop += 1
    if stop - start > 1 and rows[start] == ("", *map(str, range(shape.width - 1))):
        start += 1  # The header that pandas gives to unnamed columns.
    kept = [i for i in range(start, stop) if rows[i] and not rows[i][0].startswith("# ")]
    body = [rows[i] for i in kept]
    labels = _labels(rows[:start], body, shape)
    table = Table(
        source,
        sheet.separator,
        labels,
        body,
        [i + 1 for i in kept],
        [i + 1 for i in range(start, stop) if not rows[i]],
        next((i + 1 for i in range(stop, len(rows)) if "".join(rows[i]).strip()), None),
    )
    _square(table, shape)
    return table


def _end_of_first_table(rows: list[Row], start: int, shape: _Shape, source: str) -> int:
    """A blank line, a title and a new header begin another table, as in Kenneth French's files."""
    for i in range(start, len(rows) - 3 if shape.width > 1 else 0):
        if rows[i] or not rows[i + 1] or any(map(is_value, rows[i + 1])):
            continue
        below = [row for row in rows[i + 1 : i + 8] if row]
        if len(below) > 2 and not any(map(is_value, below[1])) and any(map(shape.fits, below)):
            log.warning(f"{source}, line {i + 2}: a second table starts here, and is left out.")
            return i
    return len(rows)


def _labels(above: list[Row], body: list[Row], shape: _Shape) -> list[Row]:
    """Each column's labels, from the rows just above the data: names, tickers, groups or units."""
    block: list[Row] = []
    for row in reversed(above):
        cells = tuple(cell.strip().removeprefix("#").strip() for cell in row)
        if any(re.search(r"[^-=_:+ ]", cell) for cell in cells):
            if block and len(cells) < len(block[0]):
                break
            block.append(cells)
        elif block:
            break
    if block and len(block[0]) < shape.filled_width:
        header, first = block[0], [row[0] for row in body[:50]]
        row_names = counts_up(first) or (shape.date == 0 and role(header[0]) is not Role.DATE)
        if row_names and len(header) == shape.filled_width - 1:
            block = [("", *header)]  # R leaves the column of row names out of the header.
        elif len(header) == 1:
            block = []  # A title.
    if not block:
        return [()] * shape.width

    def merit(row: Row) -> tuple[int, ...]:
        known = {role(cell) for cell in row} - {Role.OTHER}
        return len(known), len({cell for cell in row if re.match(r"\w", cell)})

    block = sorted(block[:3], key=merit, reverse=True)
    return [tuple(row[i] for row in block if i < len(row) and row[i]) for i in range(len(block[0]))]


def _square(table: Table, shape: _Shape) -> None:
    """Give every row the header's width, unless a cell too many or too few may have shifted it."""
    width = len(table.labels)
    for i, row in enumerate(table.rows):
        if len(row) == width:
            continue
        count = _filled_width(row)
        least = width if table.separator == " " else min(shape.filled_width, width)
        only_date = count == 1 and (shape.date == 0 or not is_value(row[0]))
        if count > width or (len(row) < least and count and not only_date):
            raise InputError(
                f"{table.place(i)} has {len(row)} cells, but the table has {width} columns. "
                "Give each column one name and one cell: quote a cell that holds the separator, "
                "and write NA for a missing value."
            )
        table.rows[i] = (*row, *[""] * width)[:width]
