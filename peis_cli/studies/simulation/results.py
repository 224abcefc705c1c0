"""What a study's folder holds, from its evaluations or, without those, from its summary."""

import csv
import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from peis_cli.errors import InputError
from peis_cli.runs.files import read_labelled
from peis_cli.runs.locks import Shard
from peis_cli.runs.record import RECORD, SUMMARY, RunRecord, require_record, stored_plan
from peis_cli.studies.simulation import store
from peis_cli.studies.simulation.plan import KIND, StudyPlan
from peis_cli.studies.simulation.summary import Summary, summarise

REPORT_FILES = (
    *(SUMMARY, "table.tex", "report.html"),
    *(f"{name}.{kind}" for name in ("variance", "time", "efficiency") for kind in ("csv", "tex")),
    *(f"variance-{axis}.{kind}" for axis in ("n", "time") for kind in ("pdf", "png")),
)


@dataclass(frozen=True)
class Results:
    record: RunRecord
    plan: StudyPlan
    rows: dict[tuple[int, str], Summary]
    """The summary of every n and label in the plan."""
    missing_shards: list[Shard]

    def at(self, n: int) -> list[dict[str, float]]:
        """Return each method's figures at that n by name, with its whole time as `seconds`."""
        rows = (self.rows[n, label] for label in self.plan.entries)
        return [row._asdict() | {"seconds": row.seconds} for row in rows]

    @property
    def partial(self) -> bool:
        planned = (self.plan.trajectories, self.plan.evaluations)
        return any((row.trajectories, row.evaluations) != planned for row in self.rows.values())


def stored_study(folder: Path) -> tuple[RunRecord, StudyPlan]:
    record = require_record(folder)
    if record.kind != KIND:
        raise InputError(f"{folder} holds a run of kind {record.kind}, not a study.")
    return record, stored_plan(StudyPlan, folder, record.config)


def read_results(folder: Path) -> Results:
    record, plan = stored_study(folder)
    if (folder / SUMMARY).exists() and not store.stored_shards(folder):
        return Results(record, plan, _read_summary(folder / SUMMARY, plan), [])
    estimates = store.load(folder, plan)
    rows = {(row.n, row.method): row for row in summarise(plan, estimates)}
    return Results(record, plan, rows, store.missing_shards(folder, estimates))


def _read_summary(path: Path, plan: StudyPlan) -> dict[tuple[int, str], Summary]:
    def parsed(cells: dict[str, str]) -> Summary:
        kinds = Summary.__annotations__.items()
        return Summary(*(kind(cells[name] or math.nan) for name, kind in kinds))

    try:
        rows = map(parsed, read_labelled(path, plan.entries))
        found = {(row.n, row.method): row for row in rows}
        return {key: found[key] for key in product(plan.n, plan.entries)}
    except (KeyError, ValueError, csv.Error):
        raise InputError(
            f"{path} does not match {RECORD}, and there are no evaluations to rebuild it from. "
            "Restore it, or run the study again."
        ) from None
