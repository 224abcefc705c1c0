"""What a density is. The simplest is the model's own transition: the bootstrap filter's."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from peis_cli.errors import InputError
from peis_cli.likelihood.dynamics.base import Dynamics, Period
from peis_cli.likelihood.particles.records import Particle, law_of
from peis_cli.models.base import Model
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName
from peis_cli.vector.arithmetic import Real
from peis_cli.vector.kernel import cpu_seconds
from peis_cli.vector.random import Random
from peis_cli.vector.tables import Record, Table

PeriodRecord = TypeVar("PeriodRecord", bound=Period)
Draw = tuple[np.ndarray, Real]
"""x_t, and log p/q (x_t | x_{t-1})."""


class BeyondPrecision(InputError):
    """The state is known more closely than a double can hold it."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "at these parameters the data fix the state to more than 11 digits, which floating "
            "point cannot carry. Check their units, subtract the level from the data and the "
            "state, or allow more observation noise."
        )


class Fit(NamedTuple):
    """How a density is fitted. Methods with equal fits share one density."""

    kind: str
    samples: int = 0
    """The paper's S, for the fit that draws samples."""
    full: bool = False
    """Whether q(lambda) of t state shocks is fitted too."""


class Guess(NamedTuple):
    """A prediction of the clouds, from which their fit may start."""

    moments: np.ndarray
    remote: bool = False
    """Whether the parameters are too far out to deserve a long fit, should a short one fail."""


class Now(NamedTuple):
    """What a density's draw and look-ahead may read of one period."""

    period: Period
    data: np.ndarray
    """The period's, already loaded."""
    extra: Table[Record]


class _Nothing(Record):
    unused: Real


@dataclass
class Density:
    """A density q and a look-ahead psi for each of n periods.

    `fit` runs in Python. The other methods are plain arithmetic on a block of particles, which the
    pass compiles; they know the fit only by what it put in the tables.
    """

    dynamics: Dynamics
    n: int
    periods: Table[Period]
    converged: bool = True
    seconds: float = 0.0
    extra: Table[Record] = field(default_factory=lambda: _Nothing.table(0))
    """A second table, for what does not come as one entry a period."""
    stride: int = 1
    """The periods between two looks at the weights: a power of two."""

    overhead: ClassVar[int] = 10
    """What an evaluation costs before its first particle, in particles: a rounded measurement."""
    enough: ClassVar[int | None] = None
    """If its draws are dear, the particles that serve for periods whose own are not wanted."""
    deterministic: ClassVar[bool] = True
    """Whether the fit draws no random numbers, so that one fit serves any number of passes."""

    @classmethod
    def refusal(cls, model: Model) -> str | None:
        """Why this density cannot serve the model, if it cannot, and what can."""
        return None

    @classmethod
    def fit(cls, problem: "Densities", fit: Fit) -> "Density":
        return cls(problem.dynamics, len(problem.data), problem.new_periods(Period))

    @property
    def draws_start_early(self) -> bool:
        """Whether x_1 comes from `draw_start`, so that `draw` adds nothing in the first period."""
        return self.dynamics.reduced

    def draw_start(self, normal: np.ndarray) -> Draw:
        """In Python, from a row of standard normals for each particle."""
        assert self.dynamics.start_root
        root = self.dynamics.start_root.value
        return self.dynamics.start_mean + normal[:, : root.shape[1]] @ root.T, np.zeros(len(normal))

    @staticmethod
    def draw_lambda(dynamics: Dynamics, period: Period, block: Particle, random: Random) -> None:
        """With shocks that are not Gaussian, draw the factors that an antithetic pair shares."""
        draws = [dynamics.shocks.draw_inverse_lambda(random) for _ in range(dynamics.rank)]
        block.inverse_lambda = np.array(draws)

    @staticmethod
    def draw(dynamics: Dynamics, now: Now, block: Particle, random: Random) -> Draw:
        law, shocks = law_of(block), block.normal
        if not dynamics.shocks.gaussian:
            shocks = shocks / block.inverse_lambda**0.5
        if dynamics.reduced:
            step = dynamics.shock_root(law) @ (shocks * (1 - now.period.first))
        else:
            step = dynamics.covariance(now.period, law).root @ shocks
        return block.transition_mean + step, 0

    @staticmethod
    def look_ahead(dynamics: Dynamics, now: Now, mean: np.ndarray) -> Real:
        """log psi_t, as a function of the transition mean that leads to x_t.

        Where the covariance moves, `mean` is the whole law, as `Dynamics` describes it.
        """
        return 0


@dataclass
class Densities:
    """The densities of one evaluation, each fitted when it is first needed."""

    dynamics: Dynamics
    data: Observations
    name: StreamName
    guess: Guess | None = None
    _fitted: dict[tuple[type[Density], Fit | None], Density] = field(default_factory=dict)

    def new_periods(self, record: type[PeriodRecord], **axes: int) -> Table[PeriodRecord]:
        return record.of(self.dynamics, self.data, **axes)

    def get(self, kind: type[Density], fit: Fit | None = None) -> Density:
        """The density. The time of a fit includes that of any other that it asked for."""
        if (kind, fit) not in self._fitted:
            if self.dynamics.reduced and (reason := kind.refusal(self.dynamics.model)):
                raise np.linalg.LinAlgError(reason)  # singular at these parameter values alone
            start, known = cpu_seconds(), len(self._fitted)
            density = kind.fit(self, fit or Fit(""))
            others = sum(each.seconds for each in list(self._fitted.values())[known:])
            density.seconds += cpu_seconds() - start - others if fit else 0.0
            self._fitted[kind, fit] = density
        return self._fitted[kind, fit]
