"""A table's chosen column as numbers, or the reason why it is not."""

import numpy as np

from peis_cli.data.layout.rows import sample
from peis_cli.data.layout.table import DataTable
from peis_cli.data.spelling.numbers import decimal_mark, to_number, to_numbers
from peis_cli.errors import InputError

_CODES = (-99.99, -999.0, -999.99, -9999.0)
"""Numbers that stand for a missing value, as in Kenneth French's library."""
_NINES = [float("9" * whole + part) for whole in range(2, 10) for part in ("", ".9", ".99")]

# CRSP says why a return is missing, with a letter or a number.
_CRSP_COLUMNS = ("ret", "retx", "dlret", "dlyret")
_CRSP_LETTERS = frozenset("ABCDEPST")
_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_TRUTHS = {"true": "1", "false": "0"}


def read_values(table: DataTable, column: int, decimal: str, covariate: bool = False) -> np.ndarray:
    """One float for each row, NaN where it is missing. A covariate may be TRUE and FALSE too."""
    name, cells = table.name(column), table.cells(column)
    if covariate:
        cells = [_TRUTHS.get(cell.strip().lower(), cell) for cell in cells]
    crsp = name.lower() in _CRSP_COLUMNS
    if crsp:
        cells = ["" if cell.strip() in _CRSP_LETTERS else cell for cell in cells]
    if decimal == "auto":
        decimal = _decimal(table, name, cells)
    values = to_numbers(cells, decimal)
    if np.isinf(values).any():
        row = int(np.argmax(np.isinf(values)))
        other = "comma" if decimal == "point" else "point"
        way = "make 0/1 columns of categories" if covariate else "choose another --column"
        problem = f"is not a finite number. Mend it, write NA, or {way}"
        if to_number(cells[row], decimal) is None and to_number(cells[row], other) is not None:
            problem = f"is no number with a decimal {decimal}. Mend it, or pass --decimal {other}"
        raise InputError(
            f"{table.place(row)}: {cells[row].strip()[:40]!r} in column {name} {problem}."
        )
    return np.where(_coded(values, _CODES + _CRSP_CODES * crsp), np.nan, values)


def _decimal(table: DataTable, name: str, cells: list[str]) -> str:
    """The decimal mark, as the column shows it, or else as the other columns do."""
    others = [cell for row in sample(table.rows) for cell in row]
    if table.separator is None and not any("," in cell for cell in cells):
        if decimal_mark(cell for cell in others if "," in cell) != "comma":
            return "point"
        others = []  # Beside the text 2,86, a workbook's 2.125 may be a number, or text for 2125.
    if mark := decimal_mark(cells) or decimal_mark(others):
        return mark
    for row, cell in enumerate(cells):
        doubtful = "," in cell or ("." in cell and table.separator in (";", None))
        if doubtful and to_number(cell, "point") != to_number(cell, "comma"):
            raise InputError(
                f"{table.place(row)}: {cell.strip()!r} in column {name} may have a decimal mark or "
                "a thousands mark. Pass --decimal point or --decimal comma."
            )
    return "point"


def _coded(values: np.ndarray, codes: tuple[float, ...]) -> np.ndarray:
    """Where the values are codes. A code counts as one only if it is far below every real value."""
    coded = np.isin(values, codes)
    lowest = float(np.nanmin(values[~coded], initial=0))
    # A percent return below -20 is rare but real, so CRSP's codes need returns that are fractions.
    return coded & (values < np.where(np.isin(values, _CRSP_CODES), 40 * lowest, 1.25 * lowest))


def suspected_codes(values: np.ndarray) -> np.ndarray:
    """Where the values are known codes, or nines or another whole number that dwarf the rest."""
    nines = np.isin(np.abs(values), _NINES)
    largest = np.nanmax(np.abs(values[~nines]), initial=0)
    rest = np.nanmax(np.abs(values[np.abs(values) < largest]), initial=0)
    whole = (np.abs(values) == largest) & (largest % 1 == 0) & (0 < rest < largest / 200)
    return _coded(values, _CODES + _CRSP_CODES) | whole | (nines & (np.abs(values) / 5 > largest))
