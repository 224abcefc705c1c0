"""A table of text, and how numbers are rounded for it. `latex` and `page` render it too."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

from tabulate import tabulate

UNDEFINED = "n/a"


class Math(str):
    """Text that has a LaTeX form of its own. All other text is escaped."""

    latex: str

    def __new__(cls, text: str, latex: str) -> Self:
        made = super().__new__(cls, text)
        made.latex = latex
        return made


NONE = Math("-", "--")
"""The cell of a figure that does not apply."""


class Panel(NamedTuple):
    """Rows under a header. The first column names the row."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    heading: str = ""

    @property
    def titled_header(self) -> list[str]:
        """The header with the heading in its corner."""
        return [f"{self.heading} {self.header[0]}".strip(), *self.header[1:]]


@dataclass(frozen=True)
class TextTable:
    title: str
    panels: Sequence[Panel]
    notes: Sequence[str] = ()


def fixed(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return UNDEFINED
    text = f"{value:z,.{decimals}f}"
    return Math(text, f"${text.replace(',', '{,}')}$")


def number(value: float, digits: int = 3) -> str:
    """Round to that many significant digits, though a whole part is never rounded."""
    if not math.isfinite(value) or value == 0:
        return fixed(value, 0)
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if -6 < (power := int(exponent)) < 7:
        return fixed(value, max(digits - 1 - power, 0))
    return Math(f"{mantissa}e{power}", rf"${mantissa}\times10^{{{power}}}$")


def whole(value: float) -> str:
    return fixed(value, 0)


def bracketed(text: str) -> str:
    return Math(f"({text})", f"({text.latex})") if isinstance(text, Math) else f"({text})"


def error_cell(value: float, decimals: int) -> str:
    """A standard error in brackets, with one digit of its own where those decimals show none."""
    return bracketed(fixed(value, decimals) if value >= 0.5 * 10**-decimals else number(value, 1))


class Measure(NamedTuple):
    """A row of a table that has a column for each method."""

    key: str
    """Its name in summary.csv."""
    title: str
    show: Callable[[float], str] = number

    def cells(self, columns: Iterable[Mapping[str, float]]) -> list[str]:
        return [self.show(column[self.key]) for column in columns]

    def with_error(self, show: Callable[[float], str] | None = None) -> list["Measure"]:
        """Return this row, and one for its standard error, which has two digits by default."""
        show = show or partial(number, digits=2)
        return [self, Measure(f"{self.key}_se", "", lambda error: bracketed(show(error)))]


def as_text(table: TextTable, width: int = 100) -> str:
    """Render the table for the terminal, with the panels' columns lined up."""
    columns = max(len(panel.header) for panel in table.panels)
    rows = [row for panel in table.panels for row in (panel.titled_header, *panel.rows)]
    align = ["left", *["right"] * (columns - 1)]
    lines = tabulate(rows, tablefmt="plain", colalign=align, disable_numparse=True).splitlines()
    rule = "-" * max(map(len, lines))
    blocks = [textwrap.fill(table.title, width)]
    for panel in table.panels:
        end = 1 + len(panel.rows)
        blocks.append("\n".join([lines[0], rule, *lines[1:end]]))
        del lines[:end]
    notes = "\n".join(textwrap.fill(note, width, break_on_hyphens=False) for note in table.notes)
    return "\n\n".join(filter(None, [*blocks, notes]))
