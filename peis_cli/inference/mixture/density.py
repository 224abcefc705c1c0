"""A mixture of Student's t densities, and its fit to a weighted sample by EM."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaincinv, gammaln, ndtri

from peis_cli.inference.mixture.funnel import Funnel

# Lighter tails would fit the bulk a little better, and now and then give one draw a huge weight.
MIN_DF, MAX_DF = 3.0, 12.0
_EM_ROUNDS = 40


class _Parameters(NamedTuple):
    probability: float
    location: np.ndarray
    scale: np.ndarray
    df: float


class Component(_Parameters):
    """One t density. It keeps what its scale implies, as a chain asks for one point at a time."""

    @cached_property
    def _whiten(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(self.scale)).T

    @cached_property
    def _log_peak(self) -> float:
        d, df = len(self.location), self.df
        constant = gammaln((df + d) / 2) - gammaln(df / 2) - d / 2 * np.log(np.pi * df)
        return constant + (np.log(self.probability) - np.linalg.slogdet(self.scale)[1] / 2)

    def distances(self, points: np.ndarray) -> np.ndarray:
        """Squared, in the metric of the scale matrix."""
        whitened = (points - self.location) @ self._whiten
        return np.einsum("ij,ij->i", whitened, whitened)

    def shocks(self, standard: np.ndarray) -> np.ndarray:
        """Each row times the scale matrix's root."""
        root = np.linalg.cholesky(self.scale)
        return reduce(np.add, map(np.outer, standard.T, root.T))

    def log_share(self, distances: np.ndarray) -> np.ndarray:
        """The log of the probability times the density, at those distances."""
        return self._log_peak - (self.df + len(self.location)) / 2 * np.log1p(distances / self.df)


class Mixture(NamedTuple):
    components: tuple[Component, ...]
    funnel: Funnel | None = None
    """What stretches the components' draws, if anything does."""

    @property
    def dimension(self) -> int:
        return len(self.components[0].location)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        points, log_jacobian = self.funnel.stretched(points, -1) if self.funnel else (points, 0)
        shares = [c.log_share(c.distances(points)) for c in self.components]
        return reduce(np.logaddexp, shares) + log_jacobian

    def draws(
        self, choice: np.ndarray, shocks: Callable[[Component, np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Each uniform in `choice` picks a component. `shocks` draws for the rows that picked one.

        A row's draw does not depend on the other rows, to the last digit.
        """
        edges = np.cumsum([c.probability for c in self.components])[:-1]
        chosen, points = np.searchsorted(edges, choice), np.empty((len(choice), self.dimension))
        for k, component in enumerate(self.components):
            points[chosen == k] = component.location + shocks(component, chosen == k)
        return self.funnel.stretched(points)[0] if self.funnel else points

    def from_uniforms(self, uniforms: np.ndarray) -> np.ndarray:
        """A draw for each row: d uniforms for the normals, then the radius's and the choice's."""
        uniforms = np.clip(uniforms, 1e-16, 1 - 1e-16)
        normals, radius = ndtri(uniforms[:, :-2]), uniforms[:, -2]

        def shocks(c: Component, rows: np.ndarray) -> np.ndarray:
            mixing = gammaincinv(c.df / 2, radius[rows]) / (c.df / 2)
            return c.shocks(normals[rows]) / np.sqrt(mixing)[:, None]

        return self.draws(uniforms[:, -1], shocks)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent draws. A longer sample begins with the shorter one."""
        return self.from_uniforms(rng.random((count, self.dimension + 2)))

    def joined(self, new: Component) -> "Mixture":
        kept = 1 - new.probability
        others = (c._replace(probability=c.probability * kept) for c in self.components)
        return self._replace(components=(*others, new))


def _degrees_of_freedom(gap: float) -> float:
    """Solve log(df / 2) - digamma(df / 2) = gap within the allowed range."""

    def excess(df: float) -> float:
        return np.log(df / 2) - digamma(df / 2) - gap

    if excess(MIN_DF) <= 0:
        return MIN_DF
    return MAX_DF if excess(MAX_DF) >= 0 else brentq(excess, MIN_DF, MAX_DF, xtol=1e-3)


def _updated(
    old: Component,
    points: np.ndarray,
    weights: np.ndarray,
    distances: np.ndarray,
    anchor: np.ndarray,
    trust: int,
) -> Component:
    """The M step, where `weights` are the importance weights times this component's share."""
    d, total = points.shape[1], weights.sum()
    precisions = (old.df + d) / (old.df + distances)
    pulls = weights * precisions
    location = pulls @ points / pulls.sum()
    scatter = (pulls * (points - location).T) @ (points - location) / pulls.sum()
    # A few imaginary draws with the anchor's spread keep it from collapsing on a heavy point.
    size = total**2 / (weights @ weights)
    scale = (size * scatter + (d + 2 + trust) * anchor) / (size + d + 2 + trust)
    log_precisions = digamma((old.df + d) / 2) - np.log((old.df + distances) / 2)
    df = _degrees_of_freedom(weights @ (precisions - log_precisions) / total - 1)
    return Component(total, location, scale, df)


def fit_mixture(
    start: Mixture, points: np.ndarray, weights: np.ndarray, anchor: np.ndarray, trust: int = 0
) -> Mixture:
    """Importance-weighted EM (Hoogerheide, Opschoor and van Dijk, 2012). The weights sum to 1.

    The `anchor` is a covariance that counts as a few draws, and as `trust` more.
    """
    components = start.components
    for _ in range(_EM_ROUNDS):
        distances = [c.distances(points) for c in components]
        shares = np.array([c.log_share(r) for c, r in zip(components, distances, strict=True)])
        shares = np.exp(shares - shares.max(axis=0))
        shares *= weights / shares.sum(axis=0)
        alive = shares.sum(axis=1) > 0.005
        shares /= shares[alive].sum()
        components = tuple(
            _updated(components[k], points, shares[k], distances[k], anchor, trust)
            for k in np.flatnonzero(alive)
        )
    return Mixture(components)
