"""The estimates of a study: a journal for each shard on disk, and arrays in memory."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.runs.files import spreadsheet_text
from peis_cli.runs.journal import Journal
from peis_cli.runs.ledger import Key, Row
from peis_cli.runs.locks import WHOLE, Shard
from peis_cli.studies.simulation.plan import StudyPlan

log = logging.getLogger(__name__)

FILES = ("evaluations.csv", "evaluations-[0-9]*-of-[0-9]*.csv")


class Evaluation(NamedTuple):
    """A row of evaluations.csv. Its first four fields are its key."""

    n: int
    trajectory: int
    evaluation: int
    method: str
    log_likelihood: float
    density_seconds: float
    likelihood_seconds: float
    resamples: int
    status: str


CELL = np.dtype(
    [
        ("stored", bool),
        ("failed", bool),
        ("log_likelihood", float),
        ("density_seconds", float),
        ("likelihood_seconds", float),
    ]
)
"""What is kept in memory of one estimate."""

Estimates = dict[tuple[int, str], np.ndarray]
"""For each n and label, a structured array of shape (trajectories, evaluations)."""


def journal(folder: Path, shard: Shard) -> Journal:
    part = "" if shard == WHOLE else f"-{shard.number}-of-{shard.parts}"
    return Journal(folder / f"evaluations{part}.csv", Evaluation.__annotations__)


def stored_shards(folder: Path) -> list[Shard]:
    names = (
        re.fullmatch(r"evaluations(?:-(\d+)-of-(\d+))?\.csv", path.name)
        for path in folder.glob("*")
    )
    return sorted(Shard(int(name[1] or 1), int(name[2] or 1)) for name in names if name)


def share(shard: Shard) -> slice:
    """The shard's trajectories. They stay its own when the study grows."""
    return slice(shard.number - 1, None, shard.parts)


def load(folder: Path, plan: StudyPlan) -> Estimates:
    """Every stored estimate, from all the shards, each counted once."""
    shape = (plan.trajectories, plan.evaluations)
    estimates = {(n, label): np.zeros(shape, CELL) for n in plan.n for label in plan.entries}
    for shard in stored_shards(folder):
        _read(journal(folder, shard), estimates)
    return estimates


class ShardStore:
    """The runner's store for a study: it knows every shard's rows, and adds to one shard's."""

    def __init__(self, folder: Path, plan: StudyPlan, shard: Shard) -> None:
        self._stored = {key: cells["stored"] for key, cells in load(folder, plan).items()}
        self._journal = journal(folder, shard)

    def __contains__(self, key: Key) -> bool:
        n, trajectory, evaluation, label = key
        return self._stored[n, label].item(trajectory, evaluation)

    def add(self, rows: Iterable[Row]) -> None:
        self._journal.append((*row[:3], spreadsheet_text(row[3]), *row[4:]) for row in rows)


def _read(source: Journal, estimates: Estimates) -> None:
    as_written = {(n, spreadsheet_text(label)): cells for (n, label), cells in estimates.items()}
    strays = 0
    for n, trajectory, evaluation, label, value, density, likelihood, _, status in source.rows():
        cells = as_written.get((n, label))
        if cells is None or not (0 <= trajectory < len(cells) and 0 <= evaluation < cells.shape[1]):
            strays += 1
        elif not (known := cells[trajectory, evaluation])["stored"]:
            cells[trajectory, evaluation] = (True, status != "ok", value, density, likelihood)
        elif not np.isclose(known["log_likelihood"], value, rtol=1e-9, equal_nan=True):
            raise InputError(
                f"{source.path} has a second, different estimate for n = {n}, trajectory "
                f"{trajectory}, evaluation {evaluation}, {label}. Is it from another run? "
                "Move it away."
            )
    if strays:
        log.warning(
            f"{source.path} has {strays:,} rows that run.json does not plan; they are left out."
        )


def missing_shards(folder: Path, estimates: Estimates) -> list[Shard]:
    """The unfinished shards of the split that was written to last."""
    written = {
        shard: journal(folder, shard).path.stat().st_mtime for shard in stored_shards(folder)
    }
    parts = max(written, key=written.__getitem__, default=WHOLE).parts
    whole = np.all([cells["stored"].all(axis=1) for cells in estimates.values()], axis=0)
    split = [Shard(number, parts) for number in range(1, parts + 1)] if parts > 1 else []
    return [shard for shard in split if not whole[share(shard)].all()]
