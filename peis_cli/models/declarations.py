"""What the body of a model's class declares: parameters, and vectors of coefficients."""

import math
from dataclasses import dataclass

from peis_cli.models.covariates.design import Design
from peis_cli.vector.arithmetic import Real


@dataclass(frozen=True)
class Parameter:
    """A parameter's open range and default prior. An optional one is None until it is given."""

    low: float
    high: float
    prior: str | None
    optional: bool
    meaning: str

    def range(self, name: str) -> str:
        if math.isinf(self.high):
            return f"a finite {name}" if math.isinf(self.low) else f"{name} > {self.low:g}"
        below = "" if math.isinf(self.low) else f"{self.low:g} < "
        return f"{below}{name} < {self.high:g}"


def parameter(
    low: float = -math.inf,
    high: float = math.inf,
    *,
    prior: str | None = None,
    optional: bool = False,
    meaning: str = "",
) -> Real:
    """Declare a model's parameter, in the body of its class.

    Parameters
    ----------
    low, high : float, optional
        The open range. By default there is no limit.
    prior : str, optional
        The default prior, such as "uniform(0,1)". Without one, `infer` must be given a prior.
    optional : bool, default False
        Whether it may be left out. It is then None.
    meaning : str, optional
        A few words on what it is.

    Returns
    -------
    declaration
        In a model's methods, the attribute is the parameter's value.

    Examples
    --------
    >>> from peis_cli import Model, parameter
    >>> class Persistent(Model):
    ...     phi = parameter(-1, 1, prior="uniform(0,1)")
    >>> Persistent(phi=0.9).phi
    0.9
    """
    return Parameter(low, high, prior, optional, meaning)


@dataclass(frozen=True)
class CoefficientVector:
    """A vector with a parameter for each covariate."""

    each: Parameter
    of: str = ""
    """What it shifts in a built-in model: the "mean", "log mean" or "log variance" of a series."""
    suffix: str = ""
    """What follows the covariate in a name, as the series does in beta_A_1."""
    intercept: str | None = None
    series: int = 0

    @property
    def in_variance(self) -> bool:
        return self.of == "log variance"

    def place(self, design: Design) -> slice:
        """The part of z that the vector multiplies."""
        return design.in_variance if self.in_variance else design.in_mean

    def names(self, key: str, design: Design) -> list[str]:
        stem = key.removesuffix(self.suffix)
        return [f"{stem}_{name}{self.suffix}" for name in design.names[self.place(design)]]


def coefficients(
    low: float = -math.inf, high: float = math.inf, *, prior: str | None = None, meaning: str = ""
) -> Real:
    """Declare a vector with a parameter for each covariate, in the body of a model's class.

    Parameters
    ----------
    low, high : float, optional
        The open range. By default there is no limit.
    prior : str, optional
        The default prior, such as "uniform(0,1)". Without one, `infer` must be given a prior.
    meaning : str, optional
        A few words on what each is.

    Returns
    -------
    declaration
        If it is called `beta` and the covariates are A and B, the parameters are `beta_A` and
        `beta_B`. In a model's methods, `self.beta` holds both, in the order of `z`.

    Examples
    --------
    >>> import pandas as pd
    >>> from peis_cli import Model, coefficients, simulate
    >>> class Regression(Model):
    ...     beta = coefficients(prior="normal(0,10)")
    ...     def log_measurement(self, y, x, z):
    ...         return -0.5 * (y[0] - self.beta @ z - x[0]) ** 2
    ...     def observe(self, x, rng, z):
    ...         return [self.beta @ z + x[0] + rng.standard_normal()]
    ...     def transition_mean(self, y, x):
    ...         return [0.5 * x[0]]
    ...     def transition_covariance(self):
    ...         return [0.75]
    ...     def initial_covariance(self):
    ...         return [1.0]
    >>> shift = pd.DataFrame({"A": [0, 0, 1]})
    >>> (simulate(Regression, {"beta_A": 100}, 3, covariates=shift).y > 50).tolist()
    [False, False, True]
    """
    return CoefficientVector(Parameter(low, high, prior, False, meaning))
