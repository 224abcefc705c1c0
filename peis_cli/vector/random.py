"""Eight random streams, one in each lane. Each is NumPy's SFC64, bit for bit."""

import math
from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np

from peis_cli.seeds import StreamName, seed_sequence
from peis_cli.vector.arithmetic import Real, apply
from peis_cli.vector.elementary import economised, ordinary_log, polynomial
from peis_cli.vector.loops import repeat
from peis_cli.vector.symbols import Symbol
from peis_cli.vector.tables import WIDTH, Record, Table

_WARM_UP = 12  # steps from a seed to a well-mixed state, as in NumPy
_COS = economised(lambda i: (-1) ** i / math.factorial(2 * i), 0, (math.pi / 2) ** 2, 9)
_SINC = economised(lambda i: (-1) ** i / math.factorial(2 * i + 1), 0, (math.pi / 2) ** 2, 9)


def _step(a: Real, b: Real, c: Real, counter: Real) -> tuple[Real, tuple[Real, ...]]:
    """One output of SFC64, and its next state."""
    output = a + b + counter
    return output, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + output, counter + 1)


class Streams(Record):
    """The generators' states, as the bits of doubles."""

    state: Annotated[np.ndarray, "words"]


def new_streams(name: StreamName) -> Table[Streams]:
    """A table of one block."""
    words = seed_sequence(name).generate_state(3 * WIDTH, np.uint64).reshape(3, WIDTH)
    streams = Streams.table(WIDTH, words=4)
    # Every word of the seed is already well mixed, so there is no need to warm up.
    streams["state"][0].view(np.uint64)[:] = [*words, np.ones(WIDTH, np.uint64)]
    return streams


class Random:
    """Draws inside a formula, under the names that NumPy's Generator gives them."""

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._spare_normals: list[Symbol] = []

    @classmethod
    def on(cls, state: Iterable[Symbol]) -> Self:
        """A generator whose state lives in registers, not in a table."""
        streams = Streams()
        streams.state = np.array(list(state))
        return cls(streams)

    def _output(self) -> Real:
        output, state = _step(*(word.bits() for word in self._streams.state))
        self._streams.state = np.array([word.double() for word in state])
        return output

    def random(self) -> Symbol:
        """Uniform, strictly inside (0, 1)."""
        return ((self._output() >> 12) | (0x3FF << 52)).double() - (1 - 2.0**-53)

    def standard_exponential(self) -> Symbol:
        return -ordinary_log(self.random())

    def standard_normal(self) -> Symbol:
        """Box and Muller's method, which gives two. The angle is doubled from (-pi/2, pi/2)."""
        if not self._spare_normals:
            radius = (2 * self.standard_exponential()) ** 0.5
            half = math.pi * self.random() - math.pi / 2
            cos, sin = polynomial(half * half, _COS), half * polynomial(half * half, _SINC)
            chord = 2 * radius * sin
            self._spare_normals = [radius - chord * sin, chord * cos]
        return self._spare_normals.pop()

    def _gamma_candidate(self, d: Real) -> tuple[Symbol, Symbol, Symbol]:
        """v, log v and a margin that is positive where d v is rejected."""
        z = self.standard_normal()
        v = (1 + z / (9 * d) ** 0.5) ** 3
        log_v = ordinary_log(v)
        margin = -self.standard_exponential() - 0.5 * z * z - d * (1 - v + log_v)
        return v, log_v, apply("where", v <= 0, 1.0, margin)

    def gamma_and_log(self, shape: Real) -> tuple[Symbol, Symbol]:
        """A gamma draw and its log, for a shape of at least 1 (Marsaglia and Tsang, 2000).

        Rejected lanes redraw from a fork of the streams. So the streams advance alike whatever
        the shape is, and a small change of shape changes few draws by more than a little.
        """
        d = shape - 1 / 3
        candidate = self._gamma_candidate(d)

        def redraw(v: Real, log_v: Real, margin: Real, *state: Real) -> tuple[list[Real], Symbol]:
            fork = Random.on([*state[:3], (state[3].bits() + (1 << 62) + 1).double()])
            for _ in range(_WARM_UP):
                fork._output()
            drawn = apply("where", margin > 0, fork._gamma_candidate(d), (v, log_v, margin))
            return [*drawn, *fork._streams.state], drawn[2] > 0

        v, log_v, *_ = repeat(redraw, [*candidate, *self._streams.state], candidate[2] > 0)
        return d * v, np.log(d) + log_v

    def standard_gamma(self, shape: Real) -> Symbol:
        return self.gamma_and_log(shape + 1)[0] * np.exp(-self.standard_exponential() / shape)

    def standard_t(self, df: Real) -> Symbol:
        return self.standard_normal() * np.sqrt(0.5 * df / self.standard_gamma(0.5 * df))
