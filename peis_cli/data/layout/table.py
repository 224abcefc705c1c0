"""A file's rows of data, squared off and with a name for each column."""

import re
from dataclasses import dataclass, replace
from typing import Self

from peis_cli.data.layout.extent import TypicalRow, filled_width, find_data
from peis_cli.data.layout.rows import SPACES, Sheet, TextRow, is_value, sample
from peis_cli.data.spelling.names import Role, role
from peis_cli.data.spelling.numbers import counts_up, is_missing
from peis_cli.errors import InputError


@dataclass(frozen=True)
class DataTable:
    source: str
    separator: str | None
    labels: list[TextRow]
    """For each column, what the header rows call it, the main name first."""
    rows: list[TextRow]
    lines: list[int]
    line_word: str
    """What `lines` count: "line", "row" or "position"."""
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

    def present(self, column: int) -> list[str]:
        """A sample of the column's cells that are not missing."""
        cells = [row[column].strip() for row in sample(self.rows)]
        if all(map(is_missing, cells)):
            cells = [cell.strip() for cell in dict.fromkeys(self.cells(column))]
        return list(sample([cell for cell in cells if not is_missing(cell)]))

    def place(self, row: int) -> str:
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def take(self, rows: list[int]) -> Self:
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])


def find_table(sheet: Sheet, source: str) -> DataTable:
    rows = sheet.rows
    data, shape = find_data(rows, source)
    kept = [i for i in data if rows[i] and not rows[i][0].startswith("# ")]
    body = [rows[i] for i in kept]
    footer = (i + 1 for i in range(data.stop, len(rows)) if "".join(rows[i]).strip())
    table = DataTable(
        source,
        sheet.separator,
        labels=_labels(rows[: data.start], body, shape),
        rows=body,
        lines=[i + 1 for i in kept],
        line_word="line" if sheet.separator else "row",
        blank_lines=[i + 1 for i in data if not rows[i]],
        footer_line=next(footer, None),
    )
    _square(table, shape)
    return table


def _labels(above: list[TextRow], body: list[TextRow], shape: TypicalRow) -> list[TextRow]:
    """Each column's labels, from the rows just above the data: names, tickers, groups or units."""
    block: list[TextRow] = []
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
    elif block and shape.width == 1 and len(block[0]) > 1:
        # One name with a comma or a space in it, or else details of the export, as in `Rows,250`.
        is_name = filled_width(block[0]) > 1 and not any(map(is_value, block[0]))
        block = [(" ".join(block[0]),)] if is_name else []
    if not block:
        return [()] * shape.width

    def merit(row: TextRow) -> tuple[int, ...]:
        known = {role(cell) for cell in row} - {Role.OTHER}
        return len(known), len({cell for cell in row if re.match(r"\w", cell)})

    block = sorted(block[:3], key=merit, reverse=True)
    return [tuple(row[i] for row in block if i < len(row) and row[i]) for i in range(len(block[0]))]


def _square(table: DataTable, shape: TypicalRow) -> None:
    """Give every row the header's width, unless a cell too many or too few may have shifted it."""
    width = len(table.labels)
    for i, row in enumerate(table.rows):
        if len(row) == width:
            continue
        count = filled_width(row)
        least = width if table.separator == SPACES else min(shape.filled_width, width)
        only_date = count == 1 and (shape.date == 0 or not is_value(row[0]))
        if count > width or (len(row) < least and count and not only_date):
            raise InputError(
                f"{table.place(i)} has {len(row)} cells, but the table has {width} columns. "
                "Give each column one name and one cell: quote a cell that holds the separator, "
                "and write NA for a missing value."
            )
        table.rows[i] = (*row, *[""] * width)[:width]
