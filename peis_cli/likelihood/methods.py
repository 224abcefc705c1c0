"""The estimators by name. Each is a density and a way to resample."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from peis_cli.errors import InputError, check_choice, check_range, unknown
from peis_cli.likelihood.densities.base import Density, Fit
from peis_cli.likelihood.densities.catalogue import AUTO, FITS, cheap_fit
from peis_cli.likelihood.densities.filters import Auxiliary, Laplace
from peis_cli.likelihood.densities.refusals import needs_plain_model
from peis_cli.likelihood.particles.particle_pass import Sampling
from peis_cli.models.base import Model
from peis_cli.models.checks import check_covariances, state_count
from peis_cli.models.covariances import is_plain
from peis_cli.models.shocks import StudentShocks

WEIGHTS = ("forward", "ordinary")
MAX_PARTICLES = 1_000_000
MAX_SAMPLES = 10_000
MAX_PERIODS = 10_000_000


class Recipe(NamedTuple):
    title: str
    meaning: str
    threshold: float
    density: type[Density] | None = None
    """A filter's own. The EIS methods have a fitted one instead."""
    stream: str = "efficient"
    """What its random streams are called, which is fixed for good."""
    full: bool | None = None
    """For the methods of t state shocks, whether q(lambda) is fitted."""


METHODS = {
    "bf": Recipe("BF", "the bootstrap filter", 0.5, Density, "transition"),
    "sisr2": Recipe(
        "SISR(2)", "a filter with a Laplace proposal for each particle", 0.5, Laplace, "laplace"
    ),
    "apf0": Recipe(
        "APF(0)", "the auxiliary particle filter of order zero", 0.5, Auxiliary, "auxiliary"
    ),
    "eis": Recipe("EIS", "efficient importance sampling, with no resampling", 0.0),
    "peis": Recipe("P-EIS", "EIS with resampling on the forward weights", 0.9),
    "eis-partial": Recipe("EIS partial", "for t states: EIS of the Gaussian part", 0.0, full=False),
    "eis-full": Recipe("EIS full", "for t states: EIS of the mixing part too", 0.0, full=True),
    "peis-partial": Recipe("P-EIS partial", "eis-partial with resampling", 0.9, full=False),
    "peis-full": Recipe("P-EIS full", "eis-full with resampling", 0.9, full=True),
}


@dataclass(frozen=True)
class Method:
    """An estimator with every setting resolved. `choose_method` makes a valid one."""

    name: str
    particles: int
    threshold: float
    antithetic: bool
    weights: str
    fit: Fit | None  # None for the particle filters
    auto: bool = False
    """Whether the fit is only the cheap one, which `choice.settle` may yet replace."""

    @property
    def title(self) -> str:
        return METHODS[self.name].title

    @property
    def fit_name(self) -> str | None:
        """What `--fit` would be given for this method."""
        return AUTO if self.auto else self.fit.kind if self.fit else None

    @property
    def density(self) -> type[Density]:
        return FITS[self.fit.kind] if self.fit else METHODS[self.name].density or Density

    @property
    def sampling(self) -> Sampling:
        return Sampling(self.particles, self.threshold, self.antithetic, self.weights == "forward")

    @property
    def identity(self) -> str:
        """The canonical label: equal for methods that give equal estimates, and only for those."""
        settings = (self.particles, self.threshold, self.antithetic, self.weights)
        return " ".join(map(str, (METHODS[self.name].stream, *settings, *(self.fit or ()))))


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

    Without `fit`, or with `auto`, an EIS method takes the cheap fit until it is checked.
    """
    name = method_name(name)
    recipe = METHODS[name]
    check_covariances(model)  # whose form decides what can serve the model
    _check_serves(recipe.density or Density, model, name, "method")
    efficient = recipe.density is None
    fit = None if fit == AUTO else fit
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
    auto = efficient and fit is None and samples is None and recipe.full is None
    return Method(name, particles, threshold, antithetic, weights, chosen_fit, auto)


def _check_serves(density: type[Density], model: Model, subject: str, key: str) -> None:
    if reason := density.refusal(model):
        raise InputError(f"{subject} {reason}", key)


def _check_particles(name: str, particles: int, antithetic: bool) -> None:
    check_range("particles", particles, 2, MAX_PARTICLES, "particles")
    if antithetic and particles % 2:
        raise InputError(
            f"{name} draws antithetic pairs, so it needs an even number of particles: "
            f"use {particles - 1} or {particles + 1}, not {particles}.",
            "particles",
        )


def _choose_fit(model: Model, name: str, kind: str | None, samples: int | None) -> Fit:
    full, mixed = METHODS[name].full, not model._shocks.gaussian
    if full is not None and not mixed:
        raise InputError(
            f"{name} is for Student's t state shocks, and this model has no "
            f"{StudentShocks.parameter}. Use {'peis' if METHODS[name].threshold else 'eis'}.",
            "method",
        )
    if full and (reason := needs_plain_model(model, name.removesuffix("-full"))):
        raise InputError(f"{name} {reason}", "method")
    if kind is None:
        paper = samples is not None or (full is not None and is_plain(model))
        kind = "regression" if paper else cheap_fit(model)
    check_choice("fit", kind, (AUTO, *FITS), key="fit")
    _check_serves(FITS[kind], model, f"the {kind} fit", "fit")
    if kind != "regression":
        if full is not None:
            raise InputError(
                f"{name} is the paper's method, which is fitted by regression. Leave out the fit, "
                f"or use {'peis' if METHODS[name].threshold else 'eis'}.",
                "fit",
            )
        if samples is not None:
            raise InputError(f"the {kind} fit draws no samples. Leave them out.", "samples")
        return Fit(kind)
    samples = 50 if samples is None else samples
    states = state_count(model)
    fewest = (states + 1) * (states + 2) + 2  # one pair more than there are regressors
    if samples % 2 or not fewest <= samples <= MAX_SAMPLES:
        raise InputError(
            f"samples is {samples}, but this model's regressions need an even number "
            f"from {fewest} to {MAX_SAMPLES:,}.",
            "samples",
        )
    return Fit(kind, samples, mixed and full is not False)
