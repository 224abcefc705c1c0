"""The paper's own figures, from `paper.toml`, for the runs whose every setting is the paper's."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from peis_cli.likelihood.methods import METHODS
from peis_cli.models.catalogue import find_model
from peis_cli.studies.application.plan import Column, ExperimentPlan
from peis_cli.studies.config.common import MethodSettings
from peis_cli.studies.simulation.plan import StudyPlan

_PAPER = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
POSTERIOR: dict[str, str] = _PAPER["posterior"]


class PaperTable(NamedTuple):
    number: int
    model: str
    parameters: dict[str, float]
    printed: dict[str, list[str]]
    """Each method's variance at the paper's three lengths."""


def paper_table(plan: StudyPlan) -> PaperTable | None:
    """The table whose model and parameters are the plan's, if there is one."""
    tables = (PaperTable(**table) for table in _PAPER["studies"])
    return next(
        (t for t in tables if (t.model, t.parameters) == (plan.model, plan.parameters)), None
    )


def paper_variances(plan: StudyPlan) -> dict[tuple[int, str], str]:
    """The printed variances by n and label, for methods whose every setting is the paper's."""
    if (table := paper_table(plan)) is None:
        return {}
    model = find_model(table.model)(**table.parameters)
    found: dict[tuple[int, str], str] = {}
    for label, entry in plan.entries.items():
        if printed := table.printed.get(entry.method) or table.printed.get(f"{entry.method}-full"):
            plain = MethodSettings(method=entry.method, particles=_PAPER["particles"])
            if entry == MethodSettings.of(label, plain.resolve(model, fit="regression")):
                pairs = zip(_PAPER["lengths"], printed, strict=True)
                found |= {(n, label): text for n, text in pairs if n in plan.n}
    return found


def is_comparable(plan: ExperimentPlan) -> bool:
    """Whether the model, the priors and the length of the series are the paper's."""
    ours = {"model": plan.model, "priors": plan.priors, "observations": plan.data["observations"]}
    return ours.items() <= _PAPER["application"].items()


def printed_column(kind: str, column: Column) -> dict[str, str]:
    """The paper's figures by their names in summary.csv, if it has a column with these settings."""
    entry, samples = column.entry, _PAPER["application"]["samples"] if column.entry.fit else None
    usual = (METHODS[entry.method].threshold, bool(entry.fit), "forward", samples)
    proposal = "walk" if column.algorithm == "pmmh" else column.training
    printed = _PAPER[kind].get(f"{proposal} {entry.method} {entry.particles}")
    if not printed or (entry.threshold, entry.antithetic, entry.weights, entry.samples) != usual:
        return {}
    return dict(zip(_PAPER[kind]["rows"].split(), printed.split(), strict=True))
