"""Text or a workbook, cut into rows of cells. Row i is line i + 1; a blank line has no cells."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple, TypeVar

from peis_cli.data.doubts import warn
from peis_cli.data.layout.source import decode, unpack
from peis_cli.data.spelling.dates import DATE, is_date
from peis_cli.data.spelling.names import Role, role
from peis_cli.data.spelling.numbers import counts_up, is_missing, is_number
from peis_cli.errors import InputError

TextRow = tuple[str, ...]
Item = TypeVar("Item")

SPACES, NO_SEPARATOR = " ", "\x1f"
_WORD = re.compile(rf'"[^"]*"|adj\.? close|(?:{DATE})(?![^ \t])|[^ \t]+', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^,;|\t ])"(?:[^"]|"")*"(?![^,;|\t ])')
_CUT = re.compile(r"[,;|\t]").split
_LONGEST_CELL = 100  # in lines


class Sheet(NamedTuple):
    rows: list[TextRow]
    separator: str | None
    """None for a workbook."""


def read_sheet(content: bytes, name: str, decimal: str) -> Sheet:
    content = unpack(content, name)
    if content.startswith(b"PK\x03\x04"):
        return Sheet(_workbook_rows(content, name), None)
    lines = _join_broken_cells(decode(content, name).split("\n"))
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(lines, name, decimal)
    return Sheet([_split(line, separator) for line in lines], separator)


def sample(items: Sequence[Item], size: int = 60) -> Sequence[Item]:
    """About `size` evenly spaced items."""
    return items[:: max(1, len(items) // size)]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _join_broken_cells(lines: list[str]) -> list[str]:
    """Join the lines that a quoted cell spans. Blank lines take their place, to keep the count."""

    def pattern(line: str) -> list[bool]:
        return [is_value(cell) or is_missing(cell) for cell in _CUT(line)]

    opened = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(opened):
        if not lines[first] or last - first > _LONGEST_CELL:
            continue
        joined, start = " ".join(lines[first : last + 1]), pattern(lines[first])
        # Two stray quotes, such as ditto marks, enclose lines that are rows in their own right.
        below = map(pattern, lines[first + 1 : last + 1])
        stray = any(map(is_value, _CUT(lines[first]))) and start in below
        if not stray and '"' not in _QUOTED.sub("", joined):
            lines[first : last + 1] = [joined] + [""] * (last - first)
    return lines


def _split(line: str, separator: str) -> TextRow:
    """One line's cells. Line by line, so that a stray quote cannot swallow the rows below it."""
    if not line.strip(" "):
        return ()
    if separator == SPACES:
        if not re.search(r"[^-+.\deE \t]", line):
            return tuple(line.split())
        if line.startswith("# ") and re.search(r"\b\d", line):
            return (line,)
        return tuple(word[0].strip('"') for word in _WORD.finditer(line.removeprefix("# ")))
    if '"' not in line or len(line) > csv.field_size_limit():
        return tuple(line.split(separator)) if not line.isspace() or separator in line else ()
    return tuple(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))


def _separator(lines: list[str], name: str, decimal: str) -> str:
    """The separator that makes numbers and dates of the most cells."""
    filled = [line for line in lines if line.strip(" \t,;|") and not line.startswith("# ")]
    data = [line for line in sample(filled) if _is_mostly_figures(line)]
    data = data or [line for line in sample(filled) if re.search(r"\d", line)]
    if not data:
        return ","
    for separator in ";|\t":
        if fmean(separator in line for line in data) > 0.5:
            # A tab may be no more than padding next to another separator.
            cells = [cell for line in data for cell in _split(line, separator)]
            if separator != "\t" or any(map(is_value, cells)):
                return separator
    present = [mark for mark in (",", SPACES) if any(len(_split(x, mark)) > 1 for x in data)]
    best = max([*present, NO_SEPARATOR], key=lambda separator: _score(data, separator))
    if best == NO_SEPARATOR or fmean(map(is_number, data)) < 0.7:
        return best
    return _separator_or_digit_mark(lines, best, name, decimal)


def _is_mostly_figures(line: str) -> bool:
    return sum(map(str.isalpha, line)) < 2 * sum(map(str.isdigit, line))


def _score(lines: list[str], separator: str) -> float:
    rows = (_split(line, separator) or ("",) for line in lines)
    return fmean(fmean(is_value(cell) or is_missing(cell) for cell in row) for row in rows)


def _separator_or_digit_mark(lines: list[str], mark: str, name: str, decimal: str) -> str:
    """Decide whether lines such as `12,5` or `1 250` hold one number or two."""
    start = next(i for i, line in enumerate(lines) if is_number(line))
    header = next((line for line in reversed(lines[:start]) if line.strip()), "")
    rows = [_split(line, mark) for line in lines[start : start + 50] if is_number(line)]
    if mark == "," and decimal == "comma":
        return NO_SEPARATOR
    if all(len(row) == 1 for row in rows):
        return NO_SEPARATOR
    if len(rows) > 2 and counts_up([row[0] for row in rows]):
        return mark
    if len({len(row) for row in rows}) > 1 and mark not in header.replace(" ", ""):
        return NO_SEPARATOR
    if mark == SPACES and header and role(header) is Role.ADJUSTED:
        return NO_SEPARATOR
    if header:
        return mark if len(_split(header, mark)) > 1 else NO_SEPARATOR
    if mark == SPACES or decimal == "point":
        return mark
    if any(re.match(r"0\d", row[-1]) or row[0] == "-0" for row in rows):
        return NO_SEPARATOR
    raise InputError(
        f"{name}, line {start + 1}: {lines[start].strip()!r} may be one number or two. Pass "
        "--decimal comma for a decimal comma, --decimal point for two columns, or add a header."
    )


def _workbook_rows(content: bytes, name: str) -> list[TextRow]:
    """The visible sheet with the most numbers. A formula gives the value that was saved with it."""
    import openpyxl

    sheets, hidden = {}, []
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    hidden.append(sheet.title)
                    continue
                sheet.reset_dimensions()
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    except Exception as error:  # A damaged workbook fails in many ways, in several libraries.
        raise InputError(f"{name} is not a readable workbook ({error}). Save it as CSV.") from None
    filled = {
        title: count
        for title, rows in sheets.items()
        if (count := sum(is_value(str(cell)) for row in rows[:1000] for cell in row))
    }
    if not filled and hidden:
        raise InputError(f"{name} has no numbers on a visible sheet. Unhide {' or '.join(hidden)}.")
    if not filled:
        return []
    title = max(filled, key=filled.__getitem__)
    if len(filled) > 1:
        warn(
            f"{name} has numbers on sheets {', '.join(filled)}; reading {title}. "
            "To read another, save it as a file of its own."
        )
    width = max(map(len, sheets[title]))
    return [
        tuple("" if cell is None else str(cell) for cell in row) + ("",) * (width - len(row))
        for row in sheets[title]
    ]
