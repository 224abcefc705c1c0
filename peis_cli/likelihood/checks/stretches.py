"""A long series, checked a stretch at a time.

That bounds the memory, and keeps one missed jump from hiding in the noise of all the other periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from peis_cli.likelihood.densities.base import Densities
from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.models.observations import Observations
from peis_cli.seeds import StreamName


@dataclass
class Stretches:
    dynamics: Dynamics
    """The model with the next stretch's start, which a check sets from the stretch before."""
    data: Observations
    name: StreamName

    def of(self, length: int, overlap: int) -> Iterator[tuple[range, Densities]]:
        """The periods of each stretch, which run on into the next by the overlap, and its fits."""
        for first in range(0, max(len(self.data) - overlap, 1), length):
            data = self.data[first : first + length + overlap]
            yield (
                range(first, first + len(data)),
                Densities(self.dynamics, data, (*self.name, first)),
            )
