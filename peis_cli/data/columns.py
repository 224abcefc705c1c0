"""Which column holds the dates, which rows belong to the security, and which columns are data."""

import re

from peis_cli.data.dates import COMPACT, SERIAL, TIME, is_date
from peis_cli.data.names import Role
from peis_cli.data.numbers import counts_up, is_missing, is_number
from peis_cli.data.rows import sample
from peis_cli.data.table import Table
from peis_cli.errors import InputError, unknown


def listing(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _present(table: Table, column: int) -> list[str]:
    """A sample of the column's cells that are not missing."""
    cells = [row[column].strip() for row in sample(table.rows)]
    if all(map(is_missing, cells)):
        cells = [cell.strip() for cell in dict.fromkeys(table.cells(column))]
    return list(sample([cell for cell in cells if not is_missing(cell)]))


def _mostly(matches: list[object]) -> bool:
    return bool(matches) and 2 * sum(map(bool, matches)) >= len(matches)


def date_columns(table: Table) -> list[int]:
    """The columns that make up the date: one, or date and time, or year, month and day."""
    columns = range(len(table.labels))
    names = [table.name(i).lower() for i in columns]
    parts = [names.index(part) for part in ("year", "month", "day") if part in names]
    if {"year", "month"} <= set(names) and all(map(str.isdigit, _present(table, parts[1]))):
        return parts
    dated = [i for i in columns if len(columns) > 1 and _holds_dates(table, i)]
    if not dated:
        return []
    first = min(
        dated,
        key=lambda i: (names[i] != "date", names[i] == "year", table.role(i) is not Role.DATE),
    )
    after = _present(table, first + 1) if first + 1 in columns else []
    timed = _mostly([re.fullmatch(TIME, cell, re.IGNORECASE) for cell in after])
    return [first, first + 1] if timed else [first]


def _holds_dates(table: Table, column: int) -> bool:
    cells = _present(table, column)
    if _mostly([is_date(cell) for cell in cells]):
        return True
    compact = [cell for cell in cells if COMPACT.fullmatch(cell)]
    if table.role(column) is Role.DATE:
        if _mostly([is_number(cell) for cell in cells]):
            return all(map(SERIAL.fullmatch, cells)) or 2 * len(compact) >= len(cells)
        # Dates in an unknown spelling are refused later: skipped, they could hide a reversed order.
        return _mostly([re.search(r"\d", cell) and not re.fullmatch(TIME, cell) for cell in cells])
    unnamed = not table.labels[column] or (column == 0 and table.role(column) is not Role.SECURITY)
    shortest = 8 if table.labels[column] else 6
    return unnamed and bool(cells) and compact == cells and len(cells[0]) >= shortest


def date_cells(table: Table, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return table.cells(columns[0])
    joint = "-" if table.name(columns[0]).lower() == "year" else " "
    return [joint.join(row[i].strip() for i in columns) for row in table.rows]


def _named(table: Table, name: str, flag: str) -> list[int]:
    """The columns with this name, failing that with this label, failing that at this position."""
    columns = range(len(table.labels))

    def plain(text: str) -> str:
        return re.sub(r"[\s_.]", "", text).casefold()

    for matches in (
        [i for i in columns if table.labels[i] and table.name(i) == name],
        [i for i in columns if plain(name) in map(plain, (table.name(i), *table.labels[i]))],
        [i for i in columns if str(i + 1) == name],
    ):
        if matches:
            return matches
    error = unknown("column", name, [table.name(i) for i in columns])
    raise InputError(f"{table.source}, {flag}: {error}")


def select_rows(table: Table, select: str) -> Table:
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


def refuse_stacked(table: Table, days: list[str] | None) -> None:
    """Refuse a file with several securities, one below the other or date by date."""
    columns = range(len(table.labels))
    named = [i for i in columns if table.role(i) is Role.SECURITY]
    if days is None or len(set(days)) == len(days):
        # A firm may change its ticker, so the first identifier alone decides.
        suspects = named[:1]
    else:
        texts = [i for i in columns if not any(map(is_number, _present(table, i)))]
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


def choose_columns(table: Table, dated: list[int], column: str | None, needed: int) -> list[int]:
    """The `needed` columns of data: those asked for, else the closes, else the only ones."""
    usage = "--column " + ",".join("ABCDEFGH"[:needed])
    if column is None:
        chosen = _preferred(table, _candidates(table, dated))
        names = listing([table.name(i) for i in chosen])
        if not chosen:
            everything = listing([table.name(i) for i in range(len(table.labels))])
            raise InputError(
                f"{table.source} has no series of numbers. Its columns are {everything}."
            )
        if len(chosen) != needed:
            raise InputError(
                f"{table.source} has {len(chosen)} series ({names}), but the model takes {needed}. "
                f"Choose with {usage}" + ("." if len(chosen) > needed else ", or change the model.")
            )
        return chosen
    whole = any(column.strip() in labels for labels in table.labels)
    asked = [name.strip() for name in ([column] if whole else column.split(","))]
    chosen = [i for name in asked for i in _preferred(table, _named(table, name, "--column"))]
    if len(chosen) != needed or len(set(chosen)) != needed:
        found = listing([f"{table.name(i)} at position {i + 1}" for i in chosen])
        raise InputError(
            f"{table.source}: --column {column} gives {found}, but the model takes {needed} "
            f"{'series' if needed == 1 else 'different series'}. Pass {usage}, by name or position."
        )
    return chosen


def _preferred(table: Table, columns: list[int]) -> list[int]:
    for best in (Role.ADJUSTED, Role.CLOSE, Role.PRICE):
        if chosen := [i for i in columns if table.role(i) is best]:
            return chosen
    return columns


def _candidates(table: Table, dated: list[int]) -> list[int]:
    """The columns of numbers, less dates, identifiers, row numbers and simulated states."""
    columns = [i for i in range(len(table.labels)) if i not in dated]
    present = {i: _present(table, i) for i in columns}
    columns = [
        i for i in columns if any(map(is_number, present[i])) and table.role(i) is not Role.SECURITY
    ]
    if any(re.fullmatch(r"y(_\d+)?", table.name(i)) for i in columns):
        columns = [i for i in columns if not re.fullmatch(r"x_\d+", table.name(i))]
    if len(table.labels) > 1:
        columns = [i for i in columns if not is_counter(table, i)]
    return [i for i in columns if table.role(i) is not Role.VOLUME] or columns


def is_counter(table: Table, column: int) -> bool:
    """Whether a column numbers the rows."""
    named = table.role(column) in (Role.COUNTER, Role.DATE)
    blank = not table.labels[column] and any(table.labels)
    if (named or blank) and all(map(str.isdecimal, _present(table, column))):
        return column == 0 or counts_up(table.cells(column))
    plain = table.role(column) is Role.OTHER and len(table.rows) > 2
    return plain and (column == 0 or len(table.rows) > 9) and counts_up(table.cells(column))
