"""A file, read into the series that a model takes."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from peis_cli.data.doubts import kept_warnings, warn
from peis_cli.data.layout import columns
from peis_cli.data.layout.rows import read_sheet
from peis_cli.data.layout.source import load
from peis_cli.data.layout.table import DataTable, find_table
from peis_cli.data.layout.times import find_times, read_times
from peis_cli.data.layout.values import read_values
from peis_cli.data.raw import RawSeries, in_date_order
from peis_cli.data.series import INPUTS, Series, prepare
from peis_cli.errors import InputError, check_choice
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
    zeros: str | None = None,
) -> Series:
    """Read a file, "-" or "example:NAME", and log one line that says what was read.

    The keywords are the command line's flags of the same names.
    """
    check_choice("--input", input, INPUTS)
    raw = parse(*load(source), column, select, dates, decimal, model.series, model._design.columns)
    return announced(raw, *prepare(raw, model, input, demean, zeros))


def announced(raw: RawSeries, series: Series, account: str) -> Series:
    """Log one line that says what was read, and pass the series on."""
    footer = f"; text from line {raw.footer_line} on skipped" if raw.footer_line else ""
    credit = " Source: European Central Bank." if raw.source.startswith("example:") else ""
    log.info(f"{raw.source}: {account}{footer}.{credit}")
    return series


def parse(
    name: str,
    content: bytes,
    column: str | None = None,
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    needed: int | None = None,
    covariates: Sequence[str] | None = (),
) -> RawSeries:
    """The file's values as they stand, oldest first. `needed` is how many series, if known.

    A file of covariates alone has 0 series, and with `covariates=None` gives all that it holds.
    """
    check_choice("--dates", dates, ("auto", "dmy", "mdy", "ignore"))
    check_choice("--decimal", decimal, ("auto", "point", "comma"))
    with kept_warnings() as warnings:
        table = find_table(read_sheet(content, name, decimal), name)
        if select is not None:
            table = columns.select_rows(table, select)
        filled = table.take([i for i, row in enumerate(table.rows) if "".join(row).strip()])
        times = find_times(filled)
        table = filled if times.day else _undated_periods(table, filled)
        columns.refuse_stacked(table, times.cells(table))
        dated = times.day + times.clock
        named = columns.data_columns(table, dated) if covariates is None else covariates
        others = {each: columns.covariate_column(table, each) for each in named}
        taken = [*dated, *others.values()]
        chosen = [] if needed == 0 else columns.choose_columns(table, taken, column, needed)
        if both := [each for each, i in others.items() if i in chosen]:
            raise InputError(f"{both[0]} is both y and a covariate. For its past, use --lags.")
        values = [read_values(table, i, decimal) for i in chosen]
        raw = RawSeries(
            np.column_stack([np.empty((len(table.rows), 0)), *values]),
            tuple(table.name(i) for i in chosen),
            None if dates == "ignore" else read_times(table, times, dates),
            name,
            hashlib.sha256(content).hexdigest(),
            np.array(table.lines),
            table.line_word,
            footer_line=table.footer_line,
            covariates={each: read_values(table, i, decimal, True) for each, i in others.items()},
            passed_over=columns.passed_over(table, taken + chosen) if column is None else (),
        )
        return replace(in_date_order(raw), warnings=tuple(warnings))


def _undated_periods(table: DataTable, filled: DataTable) -> DataTable:
    """Empty rows are missing periods, unless row numbers show that only `filled` has periods."""
    if len(table.labels) > 1 and columns.is_counter(filled, 0):
        return filled
    if len(table.labels) == 1 and table.blank_lines:
        warn(
            f"{table.source}, line {table.blank_lines[0]}: skipped a blank line "
            f"({len(table.blank_lines)} in all). If it stands for a missing value, write NA there."
        )
    return table
