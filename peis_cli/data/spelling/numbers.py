"""Cells as numbers: decimal marks, digit groups, currency signs and marks for a missing value."""

import math
import re
from collections.abc import Iterable

import numpy as np

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "na", "n/a", "n.a."}
    | {"nan", "-nan", "<na>", "nd", "null", "none", "missing", "#n/a", "#n/a n/a", "#na", "#nv"}
)

_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(odd): ord(plain)
    for odds, plain in {"\u2212\u2013": "-", "\xa0\u2009\u202f": " ", "\u2019": "'"}.items()
    for odd in odds
}
_UNIT = re.compile(r"\s*(?:(?:US|[ACR]|HK)?\$|[%€£¥₹₩₽]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY)\s*")
_DIGIT = re.compile(r"\d")
_GROUPED = r"[1-9]\d{0,2}(?:[ '%s]\d{3})+"
_SHAPES = {
    "point": re.compile(
        rf"[-+]?(?=\.?\d)(?:\d*|{_GROUPED % ','}|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        r"(?:\.\d*)?(?:[eE][-+]?\d+)?"
    ),
    "comma": re.compile(rf"[-+]?(?=,?\d)(?:\d*|{_GROUPED % '.'})(?:,\d+)?(?:[eE][-+]?\d+)?"),
}
_TO_PYTHON = {"point": str.maketrans("", "", " ',"), "comma": str.maketrans(",", ".", " '.")}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def _bare(cell: str) -> str:
    """A cell without its unit, and with an accountant's (1.5) or 1.5- as -1.5."""
    parts = _UNIT.split(cell.translate(_TO_ASCII))
    if sum(bool(_DIGIT.search(part)) for part in parts) > 1:
        return cell  # such as `20200102 $31.5`, which is two numbers
    text = "".join(parts).strip().lstrip("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def to_number(cell: str, decimal: str) -> float | None:
    """A cell's value if the decimal mark is "point" or "comma", or None if it is no number then."""
    text = cell if _SHAPES[decimal].fullmatch(cell) else _bare(cell)
    return float(text.translate(_TO_PYTHON[decimal])) if _SHAPES[decimal].fullmatch(text) else None


def is_number(cell: str) -> bool:
    return any(to_number(cell, decimal) is not None for decimal in _SHAPES)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read only one way: 1,5 tells, but 1,500 does not."""
    for cell in cells:
        if not cell.isdigit():
            possible = [decimal for decimal in _SHAPES if to_number(cell, decimal) is not None]
            if len(possible) == 1:
                return possible[0]
    return None


def to_numbers(cells: list[str], decimal: str) -> np.ndarray:
    """Correctly rounded values, with NaN for a missing cell and infinity for an unreadable one."""

    def careful(cell: str) -> float:
        value = to_number(cell, decimal)
        if value is None:
            return math.nan if is_missing(cell) else math.inf
        return value

    def quick(cell: str) -> float:
        try:
            return careful(cell) if "_" in cell else float(cell)
        except ValueError:
            return careful(cell)

    return np.fromiter(map(quick if decimal == "point" else careful, cells), float, len(cells))


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are consecutive whole numbers, as row numbers are."""
    if not cells or not cells[0].strip().isdecimal() or len(cells[0]) > 18:
        return False
    return all(cell.strip() == str(i) for i, cell in enumerate(cells, int(cells[0])))
