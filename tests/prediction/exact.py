"""Exact one-step predictions, by a filter on a grid that shares no code with the package."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

from tests.truth import unit_shock

LEVELS = {"q01": 0.01, "q05": 0.05, "q95": 0.95, "q99": 0.99}


def predicted_laws(y, grid, phi, sigma2, density, push=lambda value: 0.0, rho=0.0):
    """Yield the state's law before each y. Without leverage a y may be missing."""
    law = stats.norm.pdf(grid, scale=np.sqrt(sigma2 / (1 - phi**2)))
    for value in y:
        yield (law := law / law.sum())
        mean = phi * grid + (push(value) if rho else 0)
        step = np.exp(-0.5 * (grid - mean[:, None]) ** 2 / (sigma2 * (1 - rho**2)))
        law = (law if np.isnan(value) else law * density(value)) @ step


def residual(lower, upper):
    return stats.norm.ppf(lower) if lower < upper else stats.norm.isf(upper)


def sv_predictions(y, c, phi, sigma2, rho=0.0, nu=None, first=0, quantiles=True):
    grid, shock, rows = np.linspace(-6, 9, 300), unit_shock(nu), []
    sd = np.exp((c + grid) / 2)

    def density(value):
        return shock.pdf(value / sd) / sd

    laws = predicted_laws(y, grid, phi, sigma2, density, lambda v: rho * sigma2**0.5 * v / sd, rho)
    for value, law in list(zip(y, laws, strict=True))[first:]:
        lower, upper = law @ shock.cdf(value / sd), law @ shock.sf(value / sd)
        row = {"log_score": np.log(law @ density(value)), "pit": lower}
        for key in ("q01", "q05") * quantiles:
            gap = lambda q, law=law, key=key: law @ shock.cdf(q / sd) - LEVELS[key]  # noqa: E731
            row[key] = optimize.brentq(gap, -500, 0, xtol=1e-4)
            u = row[key] / sd  # E[e; e < u] is a multiple of the shock's density at u
            partial = -shock.pdf(u) * (1 if nu is None else (nu - 2 + u**2) / (nu - 1))
            row[key.replace("q", "es")] = law @ (sd * partial) / LEVELS[key]
        rows.append(row | {"residual": residual(lower, upper)})
    table = pd.DataFrame(rows, index=range(first + 1, len(y) + 1))
    return table.assign(q95=-table.q05, q99=-table.q01) if quantiles else table


def ar1_predictions(y, phi, sigma2, law_given):
    """For any SciPy law of y given the state: its density at y, and its mass below and above y."""
    sd = np.sqrt(sigma2 / (1 - phi**2))
    given = law_given(grid := np.linspace(-12 * sd, 12 * sd, 500))
    counts = hasattr(given, "pmf")
    density = given.pmf if counts else given.pdf
    rows = [
        [law @ density(value), law @ given.cdf(value - counts), law @ given.sf(value)]
        for value, law in zip(y, predicted_laws(y, grid, phi, sigma2, density), strict=True)
    ]
    return np.transpose(rows)
