"""Random streams have names, so that no number depends on the order in which work is done."""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

DEFAULT_SEED = 2013

StreamName = tuple[int | str, ...]
"""The seed, then whatever tells this stream from the others, such as `(2013, n, trajectory)`."""


def seed_sequence(name: StreamName) -> np.random.SeedSequence:
    import numpy as np  # not at the top, as the commands' help needs DEFAULT_SEED

    # Hashed, since SeedSequence reads (1, 2) and (1, 2, 0) as the same entropy.
    digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest))


def generator(name: StreamName) -> np.random.Generator:
    """The NumPy generator of that name."""
    import numpy as np

    return np.random.default_rng(seed_sequence(name))
