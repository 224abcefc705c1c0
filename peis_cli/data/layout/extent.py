"""Which of a file's rows are data, between the titles and names above and the footers below."""

import re
from collections import Counter
from statistics import mode

from peis_cli.data.doubts import warn
from peis_cli.data.layout.rows import TextRow, is_value, sample
from peis_cli.data.spelling.dates import is_date
from peis_cli.data.spelling.names import Role, role
from peis_cli.data.spelling.numbers import is_missing, is_number
from peis_cli.errors import InputError

_SUMMARY = re.compile(r"\W*(grand )?(totals?|sum|summe|mean|average|count|min|max|std)\b", re.I)
_DECIMAL = re.compile(r"\W*\d[\d,.]*[.,]\d+\W*")
_FLAWED_NUMBER = re.compile(
    r"(\S+ )?\S*(\d[.,]\d|\d{8})\S*( \S+)?|[-+]?inf(inity)?|#\S+[!?]|[-+]?\d+", re.I
)


def _kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


def filled_width(row: TextRow) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


class TypicalRow:
    """What a typical row of data looks like, from a sample of those with a number or a date."""

    def __init__(self, rows: list[TextRow]) -> None:
        # Ties go to the later rows, since titles come first.
        self.width = mode(len(row) for row in reversed(rows))
        self.filled_width = mode(filled_width(row) for row in reversed(rows))
        kinds = Counter((i, _kind(cell)) for row in rows for i, cell in enumerate(row))
        self.values = [
            i
            for i in range(self.width)
            if kinds[i, "date"] + kinds[i, "number"] >= max(1, kinds[i, "text"])
        ]
        self.date = next((i for i in self.values if kinds[i, "date"] > kinds[i, "number"]), None)
        self._repeats = Counter(cell for row in rows for cell in row)

    def _is_summary(self, row: TextRow) -> bool:
        """A row of totals, as opposed to a row of a firm called Total."""
        if self.date is not None and any(map(is_date, row)):
            return False
        return any(_SUMMARY.match(cell) and self._repeats[cell] < 2 for cell in row)

    def fits(self, row: TextRow) -> bool:
        """Whether the row is beyond doubt data."""
        kinds = {i: _kind(row[i]) for i in self.values if i < len(row)}
        if self.date is not None:
            return kinds.get(self.date) == "date" and any(map(is_number, row))
        numeric = set(kinds.values()) - {"missing"} == {"number"}
        return numeric and len(row) >= self.filled_width and not self._is_summary(row)

    def may_be_data(self, row: TextRow) -> bool:
        """Whether a row next to the data belongs to it, be it flawed, and must not be skipped."""
        if not "".join(row).strip(" -=") or self._is_summary(row):
            return False
        cells = [row[i].strip() for i in self.values if i < len(row)]
        if self.date is not None:
            day = row[self.date].strip() if self.date < len(row) else ""
            if is_date(day) or re.fullmatch(r"\W*\d[\d\W]+\w?", day):
                return True
            return len(row) == self.width and any(map(_DECIMAL.fullmatch, cells))
        if any(cells) and all(map(is_missing, cells)):
            return True
        if len(row) != self.width and not is_value(row[0]):
            return len(row) == self.width + 1 and any(map(_DECIMAL.fullmatch, row))
        return any(map(_FLAWED_NUMBER.fullmatch, cells)) and not _is_numbered_header(cells)


def _is_numbered_header(cells: list[str]) -> bool:
    """A header such as `t,10107`."""
    return len(cells) > 1 and role(cells[0]) is not Role.OTHER and all(map(str.isdigit, cells[1:]))


def find_data(rows: list[TextRow], source: str) -> tuple[range, TypicalRow]:
    filled = [row for row in rows if any(row)]
    typical = [row for row in sample(filled) if any(map(is_value, row))]
    shape = TypicalRow(typical) if typical else None
    start = next((i for i, row in enumerate(rows) if shape and shape.fits(row)), None)
    if shape is None or start is None:
        problem = "has no rows of numbers" if filled else "is empty"
        raise InputError(f"{source} {problem}. It needs a column with one value for each period.")
    stop = _end_of_first_table(rows, start, shape, source)
    while not shape.fits(rows[stop - 1]):
        stop -= 1
    while start > 0 and shape.may_be_data(rows[start - 1]):
        start -= 1
    while stop < len(rows) and shape.may_be_data(rows[stop]):
        stop += 1
    if shape.width == 1:
        # In a single column, nothing tells a stray word from a name or a footer.
        if stop < len(rows) and _is_word(rows[stop]):
            stop += 1
        if start > 1 and all(map(_is_word, rows[start - 2 : start])):
            warn(
                f"{source}, line {start}: {rows[start - 1][0]!r} is read as part of the header. "
                "If it stands for a missing value, write NA there."
            )
    if stop - start > 1 and _is_pandas_header(rows[start], rows[start + 1], source, start):
        start += 1
    return range(start, stop), shape


def _is_word(row: TextRow) -> bool:
    return len(row) == 1 and row[0].strip().isalnum() and not _SUMMARY.match(row[0])


def _is_pandas_header(row: TextRow, below: TextRow, source: str, index: int) -> bool:
    """pandas calls unnamed columns 0, 1 and so on, which only an index column gives away."""
    numbers = tuple(map(str, range(len(row))))
    if index == 0 and row == numbers and all("." in cell for cell in below):
        warn(f"{source}, line 1 is read as data. If it holds column names, use letters.")
    return len(row) > 1 and row == ("", *numbers[:-1])


def _end_of_first_table(rows: list[TextRow], start: int, shape: TypicalRow, source: str) -> int:
    """A blank line, a title and a new header begin another table, as in Kenneth French's files."""
    for i in range(start, len(rows) - 3 if shape.width > 1 else 0):
        if rows[i] or not rows[i + 1] or any(map(is_value, rows[i + 1])):
            continue
        below = [row for row in rows[i + 1 : i + 8] if row]
        if len(below) > 2 and not any(map(is_value, below[1])) and any(map(shape.fits, below)):
            warn(f"{source}, line {i + 2}: a second table starts here, and is left out.")
            return i
    return len(rows)
