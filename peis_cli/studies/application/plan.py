"""What an experiment's `run.json` records, and which changes let a stored run go on."""

from collections.abc import Iterable
from enum import StrEnum

from pydantic import BaseModel

from peis_cli.models.identity import Behaviour
from peis_cli.runs.comparison import Config, same_run, unchanged
from peis_cli.studies.config.common import MethodSettings, choose_baseline

MARGINAL = "log_marginal_likelihood"


class Kind(StrEnum):
    """The experiments, by the `kind` in their configs: Tables 5, 6, 7 and 8."""

    LIKELIHOOD = "likelihood-comparison"
    POSTERIOR = "posterior"
    IS2 = "is2-comparison"
    MCMC = "mcmc-comparison"


class Column(BaseModel):
    """One column of a table: a method, its proposal, and how much of it to run."""

    entry: MethodSettings
    training: str
    """The method whose estimates train the MitISEM proposal."""
    algorithm: str | None
    """A chain's algorithm, which is pimh or pmmh."""
    sizes: dict[str, int]


class ExperimentPlan(BaseModel):
    title: str
    model: str
    model_digest: str
    model_behaviour: Behaviour | None = None
    free: list[str]
    fixed: dict[str, float]
    priors: dict[str, str]
    constraints: list[str]
    data: Config
    simulated_at: dict[str, float] | None
    """The parameters that the data were simulated at, if they were."""
    fit: str
    samples: int | None
    columns: dict[str, Column]
    order: list[str]
    """Every label of the config, run or not."""
    baseline: str | None
    draws: int | None
    """The number of draws in the posterior, or in each replication."""
    seed: int

    def baseline_among(self, labels: Iterable[str]) -> str:
        return choose_baseline([self.columns[label].entry for label in labels], self.baseline)


def merge(kind: str, stored: Config, wanted: Config) -> Config:
    """Return the config to go on with. Columns may be added, and each takes its latest sizes."""
    free = ["title", "columns", "order", "baseline", *(["draws"] if kind == Kind.POSTERIOR else [])]
    wanted = same_run(stored, wanted, free)
    if kind == Kind.POSTERIOR:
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
