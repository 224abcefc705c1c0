"""Which rows belong to the security, and which columns are data."""

import re
import unicodedata

from peis_cli.data.layout.table import DataTable
from peis_cli.data.layout.times import date_doubt
from peis_cli.data.spelling.names import CHOSEN_PRICES, Role, is_plain_price
from peis_cli.data.spelling.numbers import counts_up, is_number
from peis_cli.errors import InputError, unknown


def listing(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _named(table: DataTable, name: str, flag: str) -> list[int]:
    """The columns with this name, failing that with this label, failing that at this position."""
    columns = range(len(table.labels))

    def plain(text: str) -> str:
        return re.sub(r"[\s_.]", "", unicodedata.normalize("NFKC", text)).casefold()

    for matches in (
        [i for i in columns if table.labels[i] and table.name(i) == name],
        [i for i in columns if plain(name) in map(plain, (table.name(i), *table.labels[i]))],
        [i for i in columns if str(i + 1) == name],
    ):
        if matches:
            return matches
    error = unknown("column", name, [table.name(i) for i in columns])
    raise InputError(f"{table.source}, {flag}: {error}")


def select_rows(table: DataTable, select: str) -> DataTable:
    name, _, value = (part.strip() for part in select.partition("="))
    if not (name and value):
        raise InputError(f"--select {select!r} is not of the form COLUMN=VALUE, as in ticker=GE.")
    cells = [cell.strip() for cell in table.cells(_named(table, name, "--select")[0])]
    kept = [i for i, cell in enumerate(cells) if cell == value]
    kept = kept or [i for i, cell in enumerate(cells) if cell.casefold() == value.casefold()]
    if not kept:
        raise InputError(
            f"{table.source}: no row has {value} in column {name}. "
            f"Give --select one of {listing(list(dict.fromkeys(cells)))}."
        )
    return table.take(kept)


def refuse_stacked(table: DataTable, days: list[tuple[str, ...]]) -> None:
    """Refuse a file with several securities, one below the other or date by date."""
    columns = range(len(table.labels))
    named = [i for i in columns if table.role(i) is Role.SECURITY]
    if len(set(days)) == len(days):
        # A firm may change its ticker, so the first identifier alone decides.
        suspects = named[:1]
    else:
        texts = [i for i in columns if not any(map(is_number, table.present(i)))]
        pairs = {i: set(zip(days, table.cells(i), strict=True)) for i in named + texts}
        suspects = [i for i in pairs if len(pairs[i]) == len(days)]
    for column in suspects:
        name = table.name(column)
        keys = [key.strip() for key in dict.fromkeys(table.cells(column)) if key.strip()]
        if 1 < len(keys) <= len(table.rows) / 2:
            raise InputError(
                f"{table.source}: column {name} stacks {len(keys)} securities "
                f'({listing(keys, 5)}). Choose one with --select "{name}={keys[0]}".'
            )


def covariate_column(table: DataTable, name: str) -> int:
    first, *others = _named(table, name, "covariates")
    if others:
        found = listing([f"{table.name(i)} at position {i + 1}" for i in (first, *others)])
        raise InputError(f"{table.source}: the covariate {name} could be {found}. Name just one.")
    return first


def data_columns(table: DataTable, dated: list[int]) -> list[str]:
    """The names of all the columns that could be a series."""
    return [table.name(i) for i in _candidates(table, dated)]


def choose_columns(
    table: DataTable, taken: list[int], column: str | None, needed: int | None
) -> list[int]:
    """The columns of data: those asked for, else the closes, else the only ones not `taken`.

    There must be `needed` of them, if a model is known to need so many.
    """
    usage = "--column " + ",".join("ABCDEFGH"[: needed or 2]) + ",..." * ((needed or 0) > 8)
    if column is None:
        chosen = _preferred(table, _candidates(table, taken), needed or 1)
        names = listing([table.name(i) for i in chosen])
        if not chosen:
            everything = listing([table.name(i) for i in range(len(table.labels))])
            raise InputError(
                f"{table.source} has no series of numbers. Its columns are {everything}."
            )
        if needed and len(chosen) != needed:
            raise InputError(
                f"{table.source} has {len(chosen)} series ({names}), but the model takes {needed}. "
                f"Choose with {usage}" + ("." if len(chosen) > needed else ", or change the model.")
            )
        return chosen
    whole = any(column.strip() in labels for labels in table.labels)
    asked = [name.strip() for name in ([column] if whole else column.split(","))]
    chosen = [i for name in asked for i in _preferred(table, _named(table, name, "--column"))]
    needed = needed or len(asked)
    if len(chosen) != needed or len(set(chosen)) != needed:
        found = listing([f"{table.name(i)} at position {i + 1}" for i in chosen])
        raise InputError(
            f"{table.source}: --column {column} gives {found}, but the model takes {needed} "
            f"{'series' if needed == 1 else 'different series'}. Pass {usage}, by name or position."
        )
    return chosen


def _preferred(table: DataTable, columns: list[int], needed: int = 1) -> list[int]:
    """The best kind of price. A plain `Price` beats a name that only has "close" in it."""
    prices = [i for i in columns if table.role(i) in CHOSEN_PRICES]
    plain = [
        i for i in prices if table.role(i) is Role.ADJUSTED or is_plain_price(table.labels[i][0])
    ]
    columns = plain if len(plain) >= needed else columns
    for best in (*CHOSEN_PRICES, Role.LOG_PRICE):
        if chosen := [i for i in columns if table.role(i) is best]:
            return chosen
    return columns


def passed_over(table: DataTable, taken: list[int]) -> tuple[str, ...]:
    """The names of the columns that could have been the series, but for those names."""
    return tuple(table.name(i) for i in _of_numbers(table, taken) if date_doubt(table, i) is None)


def _candidates(table: DataTable, dated: list[int]) -> list[int]:
    """The columns of numbers, less volumes and further times if any others are left."""
    columns = _of_numbers(table, dated)
    likely = [i for i in columns if table.role(i) is not Role.VOLUME]
    return [i for i in likely if date_doubt(table, i) is None] or likely or columns


def _of_numbers(table: DataTable, dated: list[int]) -> list[int]:
    """The columns of numbers, less times, identifiers, row numbers and simulated states."""
    columns = [i for i in range(len(table.labels)) if i not in dated]
    columns = [i for i in columns if any(map(is_number, table.present(i)))]
    columns = [i for i in columns if table.role(i) is not Role.SECURITY]
    if any(re.fullmatch(r"y(_\d+)?", table.name(i)) for i in columns):
        columns = [i for i in columns if not re.fullmatch(r"x_\d+", table.name(i))]
    if len(table.labels) > 1:
        columns = [i for i in columns if not is_counter(table, i)]
    return columns


def is_counter(table: DataTable, column: int) -> bool:
    """Whether a column numbers the rows."""
    named = table.role(column) in (Role.COUNTER, Role.DATE)
    blank = not table.labels[column] and any(table.labels)
    if (named or blank) and all(map(str.isdecimal, table.present(column))):
        return column == 0 or counts_up(table.cells(column))
    plain = table.role(column) is Role.OTHER and len(table.rows) > 2
    return plain and (column == 0 or len(table.rows) > 9) and counts_up(table.cells(column))
