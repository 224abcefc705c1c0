"""Equally weighted draws of the parameters, given the data before some period."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from peis_cli.data.real_time import before
from peis_cli.data.series import Series
from peis_cli.inference import run as inference
from peis_cli.inference.settings import InferSettings
from peis_cli.likelihood.checks.choice import settle
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.prediction.backtest.settings import BacktestSettings
from peis_cli.runs.runner import Workspace
from peis_cli.seeds import generator

_SURPLUS = 4  # importance draws for each one that is kept


class Draws(NamedTuple):
    values: np.ndarray
    """A row for each draw, and a column for each free parameter."""
    fit: str
    """The one that was chosen on those data."""
    log_marginal_likelihood: float = math.nan
    variance: float = 0.0
    """Of that estimate."""
    inflation: float = 1.0
    """How much more a mean over the draws varies than one over independent ones."""
    failures: int = 0
    warnings: tuple[str, ...] = ()


@contextmanager
def _quietly() -> Iterator[None]:
    """An inference's notes are no use here, and its warnings are shown once with the result."""
    logger = logging.getLogger("peis_cli.inference")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@dataclass(frozen=True)
class Problem:
    """What is to be backtested. Its settings hold the prior of every free parameter."""

    model: type[Model]
    data: Series
    settings: BacktestSettings

    @property
    def free(self) -> list[str]:
        return list(self.settings.priors)

    def model_at(self, values: np.ndarray) -> Model:
        return self.model(**self.settings.fixed, **dict(zip(self.free, values, strict=True)))

    def draws_before(self, row: int, jobs: int) -> Draws:
        settings, past = self.settings, replace(before(self.data, row), warnings=())
        count = settings.sizes(bool(self.free))["draws"]
        if not self.free:
            model = self.model(**settings.fixed)
            method, doubts = choose_method(model, fit=settings.fit), list[str]()
            if past.observed_periods:
                method, doubts = settle([model], past, method, (settings.seed, "backtest", row))
            return Draws(
                np.empty((count, 0)),
                str(replace(method, auto=False).fit_name),
                warnings=tuple(doubts),
            )
        rng = generator((settings.seed, "backtest", row))
        asked = vars(settings) | {"draws": _SURPLUS * count, "seed": int(rng.integers(2**31))}
        with _quietly():
            found = inference.infer(
                self.model,
                past,
                InferSettings.among(asked | {"particles": None}),
                Workspace(jobs=jobs),
            )
        ranked = found.draws[self.free].sort_values(self.free).to_numpy()
        values = ranked[rng.integers(_SURPLUS) :: _SURPLUS]  # stratified by the first parameter
        figures = found.statistics
        return Draws(
            rng.permutation(values),
            found.settings["fit"],
            figures["log_marginal_likelihood"],
            figures["log_marginal_likelihood_se"] ** 2,
            1 + count / figures["effective_sample_size"],
            figures["failures"],
            tuple(found.warnings),
        )
