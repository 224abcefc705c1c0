"""The estimators by name. Each is a proposal, a look-ahead and a resampling threshold."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from peis_cli.errors import InputError, check_choice, unknown
from peis_cli.models.base import Model
from peis_cli.models.checks import state_count

FITS = ("quadrature", "regression")
WEIGHTS = ("forward", "ordinary")
MAX_PARTICLES = 1_000_000
MAX_SAMPLES = 10_000
MAX_PERIODS = 10_000_000


class Recipe(NamedTuple):
    title: str
    proposal: str
    threshold: float
    meaning: str


METHODS = {
    "bf": Recipe("BF", "transition", 0.5, "the bootstrap filter"),
    "sisr2": Recipe(
        "SISR(2)", "laplace", 0.5, "a filter with a Laplace proposal for each particle"
    ),
    "apf0": Recipe("APF(0)", "auxiliary", 0.5, "the auxiliary particle filter of order zero"),
    "eis": Recipe("EIS", "efficient", 0.0, "efficient importance sampling, with no resampling"),
    "peis": Recipe("P-EIS", "efficient", 0.9, "EIS with resampling on the forward weights"),
    "eis-partial": Recipe(
        "EIS partial", "efficient", 0.0, "for t states: EIS of the Gaussian part"
    ),
    "eis-full": Recipe("EIS full", "efficient", 0.0, "for t states: EIS of the mixing part too"),
    "peis-partial": Recipe("P-EIS partial", "efficient", 0.9, "eis-partial with resampling"),
    "peis-full": Recipe("P-EIS full", "efficient", 0.9, "eis-full with resampling"),
}


class Fit(NamedTuple):
    """How an EIS density is fitted. Methods with equal fits share one density."""

    kind: str
    samples: int  # the paper's S; 0 for quadrature
    full: bool  # whether q(lambda) of t state shocks is fitted too


@dataclass(frozen=True)
class Method:
    """An estimator with every setting resolved. `choose_method` makes a valid one."""

    name: str
    particles: int
    threshold: float
    antithetic: bool
    weights: str
    fit: Fit | None  # None for the particle filters

    @property
    def title(self) -> str:
        return METHODS[self.name].title

    @property
    def proposal(self) -> str:
        return METHODS[self.name].proposal

    @property
    def identity(self) -> str:
        """The canonical label: equal for methods that give equal estimates, and only for those."""
        settings = (self.particles, self.threshold, self.antithetic, self.weights)
        return " ".join(map(str, (self.proposal, *settings, *(self.fit or ()))))


def method_name(spelling: str) -> str:
    """The name in METHODS that a spelling such as `P-EIS` or `APF (0)` means."""
    letters = re.sub(r"[\W_]", "", spelling.lower())
    for name in METHODS:
        if letters == name.replace("-", ""):
            return name
    raise unknown("method", spelling, METHODS, key="method")


def choose_method(
    model: Model,
    name: str = "peis",
    *,
    particles: int = 50,
    fit: str | None = None,
    threshold: float | None = None,
    antithetic: bool | None = None,
    samples: int | None = None,
    weights: str = "forward",
) -> Method:
    """The method for this model, with the paper's settings where none are given.

    Without `fit`, an EIS method takes quadrature wherever that applies.
    """
    name = method_name(name)
    recipe = METHODS[name]
    _check_applies(model, name)
    efficient = recipe.proposal == "efficient"
    if not efficient and (fit is not None or samples is not None):
        key = "samples" if fit is None else "fit"
        raise InputError(f"{name} fits no density, so it takes no {key}. Leave that out.", key)
    threshold = recipe.threshold if threshold is None else float(threshold)
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold is {threshold:g}, but it must be from 0 to 1.", "threshold")
    if threshold and not recipe.threshold:
        raise InputError(f"{name} never resamples. Use p{name} with a threshold.", "threshold")
    check_choice("weights", weights, WEIGHTS, key="weights")
    antithetic = efficient if antithetic is None else antithetic
    _check_particles(name, particles, antithetic)
    chosen_fit = _choose_fit(model, name, fit, samples) if efficient else None
    return Method(name, particles, threshold, antithetic, weights, chosen_fit)


def _check_applies(model: Model, name: str) -> None:
    t_states = "nu_state" in model.values
    if "-" in name and not t_states:
        raise InputError(
            f"{name} is for Student's t state shocks, and this model has no nu_state. "
            f"Use {name.partition('-')[0]}.",
            "method",
        )
    if name == "sisr2" and t_states:
        raise InputError(
            "sisr2 needs Gaussian state shocks. With nu_state use bf, apf0, eis or peis.", "method"
        )


def _check_particles(name: str, particles: int, antithetic: bool) -> None:
    if not 2 <= particles <= MAX_PARTICLES:
        raise InputError(
            f"particles is {particles}, but it must be from 2 to {MAX_PARTICLES:,}.", "particles"
        )
    if antithetic and particles % 2:
        raise InputError(
            f"{name} draws antithetic pairs, so it needs an even number of particles: "
            f"use {particles - 1} or {particles + 1}, not {particles}.",
            "particles",
        )


def _choose_fit(model: Model, name: str, kind: str | None, samples: int | None) -> Fit:
    t_states = "nu_state" in model.values
    if kind is None:
        kind = "regression" if t_states or samples is not None else "quadrature"
    check_choice("fit", kind, FITS, key="fit")
    if kind == "quadrature":
        if t_states:
            raise InputError(
                "the quadrature fit needs Gaussian state shocks. With nu_state use regression.",
                "fit",
            )
        if samples is not None:
            raise InputError("the quadrature fit draws no samples. Leave them out.", "samples")
        return Fit(kind, 0, False)
    samples = 50 if samples is None else samples
    states = state_count(model)
    fewest = (states + 1) * (states + 2) + 2  # one pair more than there are regressors
    if samples % 2 or not fewest <= samples <= MAX_SAMPLES:
        raise InputError(
            f"samples is {samples}, but this model's regressions need an even number "
            f"from {fewest} to {MAX_SAMPLES:,}.",
            "samples",
        )
    return Fit(kind, samples, t_states and not name.endswith("partial"))
