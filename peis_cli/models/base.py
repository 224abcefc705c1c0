"""What a model is.

A model has a state that is Gaussian given the last state and observation, and any observation law:

    x_1 ~ N(initial_mean, initial_covariance)
    y_t ~ exp(log_measurement(y_t, x_t))
    x_{t+1} ~ N(transition_mean(y_t, x_t), transition_covariance(y_t, x_t))

A parameter named `nu_state` turns the state's shocks into Student's t with the same variance.
A method may take the period's covariates z as one more argument, so call it through `calls.method`.
The methods are plain arithmetic, so that one definition runs on floats, arrays and vector lanes.
"""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Self

import numpy as np

from peis_cli.errors import InputError, check_choice
from peis_cli.models.covariates.design import Design
from peis_cli.models.declarations import CoefficientVector, Parameter
from peis_cli.models.shocks import Shocks, shock_law
from peis_cli.vector.arithmetic import Real

Vector = Sequence[Real] | np.ndarray


class Model:
    """A state space model at given parameter values. Subclass it to write your own.

    Declare its parameters with `parameter`, and define the four methods of the example in plain
    NumPy arithmetic. `y` and `x` are always vectors. To annotate the methods there are `Real`, for
    whatever stands for one number, and `Vector`, for a sequence of those.

    Parameters
    ----------
    **values : float
        Each parameter's value, by name.

    Examples
    --------
    >>> import numpy as np
    >>> from peis_cli import Model, Real, Vector, loglik, parameter
    >>> class NoisyWalk(Model):
    ...     sigma2 = parameter(0, prior="exponential(1)")
    ...     def log_measurement(self, y: Vector, x: Vector) -> Real:
    ...         return -0.5 * (np.log(2 * np.pi) + (y[0] - x[0]) ** 2)
    ...     def transition_mean(self, y: Vector, x: Vector) -> Vector:
    ...         return [x[0]]
    ...     def transition_covariance(self) -> Vector:
    ...         return [self.sigma2]
    ...     def initial_covariance(self) -> Vector:
    ...         return [10.0]
    >>> found = loglik([0.5, 1.0], NoisyWalk, {"sigma2": 0.1}, method="bf", particles=2000)
    >>> round(found.log_likelihood, 1)
    -3.5
    """

    name: ClassVar[str]
    """What `--model` calls it."""
    parameters: ClassVar[dict[str, Parameter]] = {}
    """Every declared parameter, in order."""
    source_digest: ClassVar[str] = ""
    """A hash of a user's model file, which is a part of a default folder's name."""
    series: ClassVar[int] = 1
    """The length of `y`."""
    takes_returns: ClassVar[bool] = False
    """Whether `y` is a return, so that a file of prices is to be differenced."""
    together: ClassVar[tuple[str, ...]] = ()
    """Optional parameters that are given all or not at all."""
    descending: ClassVar[tuple[str, ...]] = ()
    """Parameters that inference keeps in descending order, to identify the model."""

    _revision: ClassVar[object] = None  # changed to have the model read anew, in workers too
    _design: ClassVar[Design] = Design()  # set by `with_design`
    _coefficients: ClassVar[dict[str, CoefficientVector]] = {}
    _counts: ClassVar[bool] = False  # y is a count: it may have an exposure, and lags are in logs

    def __init_subclass__(cls) -> None:
        declared = {key: item for key, item in vars(cls).items() if isinstance(item, Parameter)}
        vectors = {
            key: item for key, item in vars(cls).items() if isinstance(item, CoefficientVector)
        }
        if taken := [key for key in declared | vectors if key == "name" or hasattr(Model, key)]:
            raise InputError(
                f"every model has a `{taken[0]}`, so give that parameter another name."
            )
        cls.parameters = cls.parameters | declared
        # A subclass that takes over a vector's name, or its mean's, has its own use for it.
        cls._coefficients = {
            key: item
            for key, item in cls._coefficients.items()
            if key not in vars(cls) and not (item.of == "mean" and item.intercept in vars(cls))
        } | vectors
        cls.name = vars(cls).get("name", cls.__name__)

    def __init__(self, /, **values: float) -> None:
        self.check_names(values)
        for name, declared in self.parameters.items():
            value = float(values[name]) if name in values else None
            if value is not None and not declared.low < value < declared.high:
                needed = declared.range(name)
                raise InputError(f"{name} is {value:.12g}, but {self.name} needs {needed}.", name)
            setattr(self, name, value)
        for key, vector in self._coefficients.items():
            names = vector.names(key, self._design)
            setattr(self, key, np.array([getattr(self, name) for name in names]))

    @classmethod
    def check_names(cls, names: Iterable[str]) -> None:
        """Refuse a set of parameter names that does not make a whole model."""
        given = list(names)
        for name in given:
            check_choice(f"{cls.name} parameter", name, cls.parameters, key=name)
        needed = [name for name, declared in cls.parameters.items() if not declared.optional]
        if set(given) & set(cls.together):
            needed += cls.together
        if missing := [name for name in needed if name not in given]:
            raise InputError(f"{cls.name} also needs a value for {', '.join(missing)}.")

    @classmethod
    def defines(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(Model, method)

    @property
    def values(self) -> dict[str, float]:
        """The parameters that are given."""
        pairs = ((name, getattr(self, name)) for name in self.parameters)
        return {name: value for name, value in pairs if value is not None}

    @property
    def _shocks(self) -> Shocks:
        """The law of the state's shocks."""
        return shock_law(self.values)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.values.items())})"

    # What every model defines.

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        """log p(y_t | x_t)."""
        raise NotImplementedError

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        """The mean of x_{t+1} given y_t and x_t."""
        raise NotImplementedError

    def transition_covariance(self, *args: Real, **kwargs: Real) -> Vector:
        """The covariance of x_{t+1} given y_t and x_t: a matrix, or only its diagonal.

        It takes no arguments if it is constant, and otherwise `(y, x)` or `(y, x, z)`.
        """
        raise NotImplementedError

    def initial_covariance(self) -> Vector:
        """The covariance of x_1: a matrix, or only its diagonal."""
        raise NotImplementedError

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        """One draw of y_t given x_t. Only simulations and forecasts need it."""
        raise InputError(f"{self.name} needs an observe(x, rng) method, to draw y given the state.")

    # What a model may define.

    def initial_mean(self) -> Vector:
        return np.zeros(len(self.initial_covariance()))

    def log_marginal(self, series: int, y: Real, x: Vector) -> Real:
        """log p(y_t[series] | x_t), for a period in which the other of two series is missing.

        Without a `log_measurement`, it defines any number of series that are independent given x_t.
        """
        raise NotImplementedError

    def signals(self, x: Vector) -> dict[str, Real]:
        """Named functions of the state, such as the volatility, for `smooth` to report."""
        return {}

    def with_leverage(self, share: float) -> Self:
        """This model with a share of the transition's dependence on y. A fit starts from none."""
        return self

    @classmethod
    def default_priors(cls, y: np.ndarray) -> dict[str, str]:
        """The priors of inference on the data `y`, of shape (n, series) with NaN for missing."""
        return {name: item.prior for name, item in cls.parameters.items() if item.prior}

    @classmethod
    def guess(cls, y: np.ndarray) -> dict[str, float]:
        """Rough values of any parameters, from which to search for the mode."""
        return {}

    def _runaway(self) -> str | None:
        """The value, if any, which shows that zeros in the data have led a search astray."""
        return None

    def cautions(self, y: np.ndarray) -> list[str]:
        """Reasons to doubt an estimate at these parameters on the data `y`."""
        return []
