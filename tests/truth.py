"""Exact answers that share no code with the package: Kalman filters, and filters on a grid."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp


class Exact(NamedTuple):
    log_likelihood: float
    filtered_mean: np.ndarray
    mean: np.ndarray  # smoothed
    sd: np.ndarray
    filtered_sd: np.ndarray


def kalman(y, transition, shock, start, loading, noise):
    """For x' = transition x + N(0, shock) from N(0, start), and y = loading x + N(0, noise)."""
    transition, shock, cov, loading, noise = map(
        np.atleast_2d, (transition, shock, start, loading, noise)
    )
    mean, total, steps = np.zeros(len(cov)), 0.0, []
    for row in np.reshape(y, (len(y), -1)):
        if (seen := ~np.isnan(row)).any():
            z = loading[seen]
            spread, error = z @ cov @ z.T + noise[np.ix_(seen, seen)], row[seen] - z @ mean
            distance = error @ np.linalg.solve(spread, error)
            total -= 0.5 * (np.linalg.slogdet(2 * np.pi * spread)[1] + distance)
            gain = np.linalg.solve(spread, z @ cov).T
            kept = np.eye(len(cov)) - gain @ z  # Joseph's form, which a diffuse start needs
            mean = mean + gain @ error
            cov = kept @ cov @ kept.T + gain @ noise[np.ix_(seen, seen)] @ gain.T
        steps.append((mean, cov))
        mean, cov = transition @ mean, transition @ cov @ transition.T + shock
    smoothed = [steps[-1]]
    for mean, cov in reversed(steps[:-1]):
        ahead = transition @ cov @ transition.T + shock
        gain = np.linalg.solve(ahead, transition @ cov).T
        later_mean, later_cov = smoothed[-1]
        smoothed.append(
            (
                mean + gain @ (later_mean - transition @ mean),
                cov + gain @ (later_cov - ahead) @ gain.T,
            )
        )
    means, covs = map(np.array, zip(*reversed(smoothed), strict=True))
    sds = np.sqrt(np.diagonal(covs, axis1=1, axis2=2))
    filtered_sds = np.sqrt([cov.diagonal() for _, cov in steps])
    return Exact(total, np.array([mean for mean, _ in steps]), means, sds, filtered_sds)


def kalman_with_drift(y, transition, drifts, shocks, start, loading, noise):
    """For one series and x' = transition x + drifts[t] + N(0, shocks[t]), from N(0, start).

    It inverts no covariance of the state (Durbin and Koopman, 2012, Section 4.4).
    """
    mean, cov, total, steps, eye = np.zeros(len(start)), start, 0.0, [], np.eye(len(start))
    for value, drift, shock in zip(y, drifts, shocks, strict=True):
        seen, spread = not np.isnan(value), loading @ cov @ loading + noise
        error, gain = value - loading @ mean if seen else 0, seen * cov @ loading / spread
        total -= seen * 0.5 * (np.log(2 * np.pi * spread) + error**2 / spread)
        keep = eye - np.outer(gain, loading)
        now = mean + gain * error, keep @ cov @ keep.T + noise * np.outer(gain, gain)
        steps.append((mean, cov, error, seen / spread, transition @ keep, *now))
        mean, cov = transition @ now[0] + drift, transition @ now[1] @ transition.T + shock
    score, information, rows = 0 * mean, 0 * eye, []
    for mean, cov, error, weight, back, filtered_mean, filtered_cov in reversed(steps):
        score = loading * weight * error + back.T @ score
        information = weight * np.outer(loading, loading) + back.T @ information @ back
        variances = (cov - cov @ information @ cov).diagonal(), filtered_cov.diagonal()
        rows.append((filtered_mean, mean + cov @ score, *np.sqrt(np.abs(variances))))
    return Exact(total, *map(np.array, zip(*reversed(rows), strict=True)))


def kalman_linear_gaussian(model, y):
    start = model.sigma2 / (1 - model.phi**2)
    return kalman(y, model.phi, model.sigma2, start, 1.0, model.noise2)


def kalman_log_likelihood(model, y):
    return kalman_linear_gaussian(model, y).log_likelihood


def unit_shock(nu):
    return stats.norm() if nu is None else stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def grid_filter(y, grid, start_sd, log_density, transition):
    """On an even grid. `transition(y_t)[i, j]` is the density of grid[j] after grid[i]."""
    y, width = np.ravel(y), grid[1] - grid[0]
    predicted, total, filtered = stats.norm.pdf(grid, scale=start_sd) * width, 0.0, []
    for value in y:
        with np.errstate(divide="ignore"):
            joint = np.log(predicted) + (0 if np.isnan(value) else log_density(value, grid))
        total += (step := logsumexp(joint))
        filtered.append(np.exp(joint - step))
        predicted = filtered[-1] @ transition(value) * width
    smoothed = [filtered[-1]]
    for value, now in zip(y[-2::-1], filtered[-2::-1], strict=True):
        matrix = transition(value)
        smoothed.append(now * (matrix @ (smoothed[-1] / np.maximum(now @ matrix, 1e-300))))

    def moments(laws):
        mean = np.array(laws) @ grid[:, None]
        return mean, np.sqrt((laws * (grid - mean) ** 2).sum(axis=1, keepdims=True))

    filtered_mean, filtered_sd = moments(filtered)
    return Exact(total, filtered_mean, *moments(smoothed[::-1]), filtered_sd)


def shock_matrix(grid, means, sd, nu=None):
    """The density at each point of the grid after each mean, for normal or t shocks."""
    square = ((grid - means[:, None]) / sd) ** 2
    shape = (1 + square / (nu - 2)) ** (-(nu + 1) / 2) if nu else np.exp(-0.5 * square)
    return shape * (unit_shock(nu).pdf(0) / sd)


def grid_log_likelihood(y, grid, start_sd, log_density, transition):
    """Only the likelihood of `grid_filter`, at half the cost."""
    width, total = grid[1] - grid[0], 0.0
    predicted = stats.norm.pdf(grid, scale=start_sd)
    for value in y:
        with np.errstate(divide="ignore"):
            joint = np.log(predicted * width) + log_density(value)
        total += (step := np.logaddexp.reduce(joint))
        predicted = np.exp(joint - step) @ transition(value)
    return total


def ar1_grid(y, phi, sigma2, log_density, points=400):
    """For a Gaussian AR(1) state and any observation density."""
    sd = np.sqrt(sigma2 / (1 - phi**2))
    grid = np.linspace(-9 * sd, 9 * sd, points)
    matrix = stats.norm.pdf(grid, phi * grid[:, None], np.sqrt(sigma2))
    return grid_filter(y, grid, sd, log_density, lambda _: matrix)


def sv_grid(y, c, phi, sigma2, rho=0.0, nu=None, nu_state=None, span=None, points=400):
    sigma, sd = np.sqrt(sigma2), np.sqrt(sigma2 / (1 - phi**2))
    grid = np.linspace(*span or (-10 * sd, 10 * sd), points)
    shock, state_shock, scale = unit_shock(nu), unit_shock(nu_state), sigma * np.sqrt(1 - rho**2)

    def given_shock(eps):
        z = (grid - (phi * grid + rho * sigma * eps)[:, None]) / scale
        density = state_shock.pdf(z) if nu_state else np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
        return density / scale

    unseen = given_shock(0.0)
    if rho and np.isnan(y).any():
        shocks = np.linspace(-25, 25, 251)
        unseen = sum(given_shock(eps) * shock.pdf(eps) * 0.2 for eps in shocks)

    def transition(value):
        if not rho or np.isnan(value):
            return unseen
        return given_shock(value * np.exp(-(c + grid) / 2))

    def log_density(value, x):
        return shock.logpdf(value * np.exp(-(c + x) / 2)) - (c + x) / 2

    return grid_filter(y, grid, sd, log_density, transition)


def plane_filter(y, axes, start, log_density, mean, shock_sds, nu_state=None):
    """The log-likelihood for two states with independent shocks, on a grid with two even axes.

    Each cell's mass moves to `mean(y_t, x)`, and is shared among the nine cells around that point
    so as to keep its mean and variance. A matrix product along each axis then adds the shocks.
    That is too low where the data hold the state far out in light tails.
    """
    x = np.array(np.meshgrid(*axes, indexing="ij"))
    widths, shape = [axis[1] - axis[0] for axis in axes], x.shape[1:]
    first, second = (
        unit_shock(nu_state).pdf((axis - axis[:, None]) / sd) * width / sd
        for axis, sd, width in zip(axes, shock_sds, widths, strict=True)
    )
    law = stats.multivariate_normal(cov=start).pdf(np.moveaxis(x, 0, -1)) * np.prod(widths)
    total = 0.0
    for value in y:
        log_p = log_density(value, x)
        law = law * np.exp(log_p - log_p.max())
        total += np.log(law.sum()) + log_p.max()
        law /= law.sum()
        cell, shares = 0, []
        for axis, width, target in zip(axes, widths, mean(value, x), strict=True):
            place = (target - axis[0]) / width
            nearest = np.clip(np.rint(place), 1, len(axis) - 2)
            law = law * (abs(place - nearest) <= 0.5)  # what leaves the grid is lost
            cell, f = cell * len(axis) + nearest.astype(int), np.clip(place - nearest, -1, 1)
            shares.append({-1: f * (f - 1) / 2, 0: 1 - f * f, 1: f * (f + 1) / 2})
        moved = sum(
            np.bincount((cell + i * shape[1] + j).ravel(), (law * a * b).ravel(), law.size)
            for i, a in shares[0].items()
            for j, b in shares[1].items()
        )
        law = np.maximum(first.T @ moved.reshape(shape) @ second, 0)
    return total


def two_factor_grid(y, c, nu=None, nu_state=None, span=(-6, 8), **factors):
    """For `two-factor-sv`."""
    phi, sigma2, rho = (
        np.array([factors.get(f"{stem}_{i}", 0.0) for i in (1, 2)])
        for stem in ("phi", "sigma2", "rho")
    )
    loading, sds = rho * np.sqrt(sigma2), np.sqrt(sigma2 * (1 - rho**2))
    start = (np.diag(sds**2) + np.outer(loading, loading)) / (1 - np.outer(phi, phi))

    def shock(value, x):
        return value * np.exp(-(c + x[0] + x[1]) / 2)

    def log_density(value, x):
        square = shock(value, x) ** 2
        shape = -square / 2 if nu is None else -(nu + 1) / 2 * np.log1p(square / (nu - 2))
        return at_zero + shape - (c + x[0] + x[1]) / 2

    def mean(value, x):
        return phi[:, None, None] * x + loading[:, None, None] * shock(value, x)

    spacing = min(0.7, 0.4 * np.sqrt((nu_state or np.inf) - 2))  # heavy tails have a sharp peak
    at_zero, axes = unit_shock(nu).logpdf(0), [np.arange(*span, spacing * sd) for sd in sds]
    return plane_filter(np.ravel(y), axes, start, log_density, mean, sds, nu_state)


def z_score(log_estimates, exact):
    """How many standard errors the mean likelihood estimate is from the truth."""
    ratios = np.exp(np.asarray(log_estimates) - exact)
    return (ratios.mean() - 1) / np.hypot(stats.sem(ratios), 1e-11)  # or their rounding
