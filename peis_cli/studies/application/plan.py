"""What an experiment's `run.json` records, and which changes let a stored run go on."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from peis_cli.inference.provenance import same_values
from peis_cli.runs.folder import Config, unchanged
from peis_cli.studies.simulation.plan import Entry, choose_baseline

LIKELIHOOD, POSTERIOR = "likelihood-comparison", "posterior"
IS2, MCMC = "is2-comparison", "mcmc-comparison"
KINDS = (LIKELIHOOD, POSTERIOR, IS2, MCMC)
MARGINAL = "log_marginal_likelihood"


class Column(BaseModel):
    entry: Entry
    training: str
    """The method whose estimates train the MitISEM proposal."""
    algorithm: str | None
    """Of a chain: pimh or pmmh."""
    sizes: dict[str, int]


class Plan(BaseModel):
    title: str
    model: str
    model_digest: str
    free: list[str]
    fixed: dict[str, float]
    priors: dict[str, str]
    constraints: list[str]
    data: dict[str, Any]
    simulated_at: dict[str, float] | None
    """The parameters that the data were simulated at, if they were."""
    fit: str
    samples: int | None
    columns: dict[str, Column]
    order: list[str]
    """Every label of the config, run or not."""
    baseline: str | None
    draws: int | None
    """Of a posterior, or of each replication."""
    seed: int

    def baseline_among(self, labels: Iterable[str]) -> str:
        return choose_baseline([self.columns[label].entry for label in labels], self.baseline)


def merge(kind: str, stored: Config, wanted: Config) -> Config:
    """Columns may be added, and any column's sizes changed. It keeps the latest that were asked."""
    free = ["title", "columns", "order", "baseline", *(["draws"] if kind == POSTERIOR else [])]
    unchanged(same_values(stored, wanted) | {key: wanted[key] for key in free}, wanted)
    if kind == POSTERIOR:
        unchanged(
            {"method": ", ".join(stored["columns"])}, {"method": ", ".join(wanted["columns"])}
        )
    for label in filter(stored["columns"].__contains__, wanted["columns"]):
        was, now = stored["columns"][label], wanted["columns"][label]
        unchanged(was["entry"], now["entry"], f"{label}.")
        unchanged(was | {"sizes": now["sizes"]}, now, f"{label}.")
    columns = stored["columns"] | wanted["columns"]
    order = dict.fromkeys([*wanted["order"], *columns])
    return wanted | {"columns": {label: columns[label] for label in order if label in columns}}
