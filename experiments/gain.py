"""What the quartic fit gains over the quadrature fit, in variance x time, where it is hardest."""

from collections.abc import Iterator, Sequence

import numpy as np

from experiments.cases import cases, measure
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.base import Model
from peis_cli.models.factor_sv import SV
from peis_cli.models.simulation import simulate

_PRIOR_EVALUATIONS = 40


def _gain(model: Model, y: np.ndarray, evaluations: int) -> tuple[float, int, int]:
    """The gain, and each fit's failures."""
    methods = [choose_method(model, fit=fit) for fit in ("quadrature", "quartic")]
    variance, fit, passing, failures = measure(model, y, methods, evaluations).T
    costs = variance * (fit + passing)
    return float(costs[0] / costs[1]), int(failures[0]), int(failures[1])


def _rough_cases() -> Iterator[tuple[str, Model, np.ndarray]]:
    model = SV(c=0, phi=0.95, sigma2=0.1)
    y = simulate(model, 1000, np.random.default_rng(0)).y
    yield (
        "a 20-sigma crash, sigma2 = 0.1",
        model,
        np.where(np.arange(1000)[:, None] == 500, -20 * y.std(), y),
    )
    for sigma2 in (0.5, 2.0):
        yield f"sigma2 = {sigma2:g}", SV(c=0, phi=0.98, sigma2=sigma2), y


def _prior_draw(rng: np.random.Generator, kind: type[Model]) -> Model:
    """From the priors of the paper's Section 5."""
    values: dict[str, float] = {}
    for i, scale in zip("123", (0.035, 0.035, 0.0075), strict=True):
        values |= {f"c_{i}": rng.normal(), f"phi_{i}": rng.random()}
        values[f"sigma2_{i}"] = scale / rng.gamma(2.5)
    return kind(**values)


def gains(evaluations: int, draws: int) -> Iterator[Sequence[object]]:
    yield "case", "gain", "failures of quadrature", "of quartic"
    for name, model, y in _rough_cases():
        yield name, *_gain(model, y, evaluations)
    (model, y), rng = cases()["bivariate"], np.random.default_rng(0)
    found = np.array(
        [_gain(_prior_draw(rng, type(model)), y[:500], _PRIOR_EVALUATIONS) for _ in range(draws)]
    )
    failures = found[:, 1:].sum(axis=0).astype(int).tolist()
    for name, summary in (("median", np.median), ("least", np.min)):
        yield (
            f"bivariate, the {name} of {draws:,} prior draws",
            float(summary(found[:, 0])),
            *failures,
        )
