"""What an inference finds."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from peis_cli.runs.files import Json


@dataclass(frozen=True)
class Inference:
    summary: pd.DataFrame
    """A row for each free parameter: its statistics, each with a standard error."""
    draws: pd.DataFrame
    """`chain`, `draw` and the free parameters, equally weighted. For `ml`, the one estimate."""
    statistics: dict[str, Json]
    """The figures of the whole run, such as `log_marginal_likelihood` and `failures`."""
    settings: dict[str, Json] = field(default_factory=dict)
    """What was asked: the model, the data, the algorithm, the priors and the fixed values."""
    weighted_draws: pd.DataFrame | None = None
    """For `is2`, the raw draws with their `log_weight`."""
    warnings: list[str] = field(default_factory=list)
    """Reasons to distrust the result. They are logged too."""
    out: Path | None = None
    """The folder that holds the run, if it is stored."""

    @property
    def algorithm(self) -> str:
        return self.settings["algorithm"]

    def as_dict(self) -> dict[str, Json]:
        """All but the draws, in plain types."""
        parameters = {"parameters": self.summary.to_dict("index")}
        return self.settings | self.statistics | parameters | {"warnings": self.warnings}
