"""A file, read into the series that a model takes.

A file goes from bytes (`source`) to rows of cells (`rows`), to a table without titles and footers
(`extent`, `table`), to the columns that matter (`columns`, `values`, `dates`), to a model's data
(`series`). Each step decides what the file shows, and refuses what it leaves open.
"""

import hashlib
import logging
from pathlib import Path

import numpy as np

from peis_cli.data import columns
from peis_cli.data.dates import to_dates
from peis_cli.data.rows import read_sheet
from peis_cli.data.series import INPUTS, Series, prepare
from peis_cli.data.source import load
from peis_cli.data.table import Table, find_table
from peis_cli.data.values import read_values
from peis_cli.errors import check_choice
from peis_cli.models.base import Model

log = logging.getLogger(__name__)


def read_series(
    source: str | Path,
    model: type[Model],
    *,
    column: str | None = None,
    input: str = "auto",
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    demean: bool = False,
) -> Series:
    """Read a file, "-" or "example:NAME", and log one line that says what was read.

    The keywords are the command line's flags of the same names.
    """
    check_choice("--input", input, INPUTS)
    check_choice("--dates", dates, ("auto", "dmy", "mdy", "ignore"))
    check_choice("--decimal", decimal, ("auto", "point", "comma"))
    name, content = load(source)
    table = find_table(read_sheet(content, name, decimal), name)
    dated = columns.date_columns(table)
    table = _without_spacers(table, dated)
    if select is not None:
        table = columns.select_rows(table, select)
    days = columns.date_cells(table, dated) if dated else None
    columns.refuse_stacked(table, days)
    chosen = columns.choose_columns(table, dated, column, model.series)
    given = Series(
        np.column_stack([read_values(table, i, decimal) for i in chosen]),
        tuple(table.name(i) for i in chosen),
        to_dates(days, dates, table.place) if days and dates != "ignore" else None,
        name,
        hashlib.sha256(content).hexdigest(),
    )
    series, account = prepare(given, table.place, model, input, demean)
    footer = f"; text from line {table.footer_line} on skipped" if table.footer_line else ""
    credit = " Source: European Central Bank." if name.startswith("example:") else ""
    log.info(f"{name}: {account}{footer}.{credit}")
    return series


def _without_spacers(table: Table, dated: list[int]) -> Table:
    """Drop empty rows where dates or row numbers show that they are no periods."""
    filled = [i for i, row in enumerate(table.rows) if "".join(row).strip()]
    spaced = table if len(filled) == len(table.rows) else table.take(filled)
    if dated or (len(table.labels) > 1 and columns.is_counter(spaced, 0)):
        return spaced
    if len(table.labels) == 1 and table.blank_lines:
        log.warning(
            f"{table.source}, line {table.blank_lines[0]}: skipped a blank line "
            f"({len(table.blank_lines)} in all). If it stands for a missing value, write NA there."
        )
    return table
