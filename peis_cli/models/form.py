"""What depends on what, in a model whose state is large or whose covariance is singular or moves.

Nothing is declared: the model's methods are run once on stand-ins that note what they read.
"""

from collections.abc import Hashable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.calls import method
from peis_cli.models.covariances import moves, moving_root
from peis_cli.vector.arithmetic import Real, is_literal
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.dependence import Dependence, dependence


class Form(NamedTuple):
    read: tuple[int, ...]
    """The states that the observation or anything nonlinear in the transition reads."""
    curved: tuple[int, ...]
    """The states whose transition mean is not affine."""
    entries: tuple[tuple[int, int], ...]
    """The row and column of each entry of a moving covariance's root that may not be zero."""
    on_state: tuple[int, ...]
    """The columns of that root that depend on the state."""
    on_y: tuple[int, ...]
    """Those that depend on y."""

    @property
    def columns(self) -> list[int]:
        """The columns that are not zero: one for each shock."""
        return sorted({column for _, column in self.entries})

    def pack(self, root: np.ndarray) -> list[Real]:
        """The entries of a square root that a particle has to carry."""
        return [root[at] for at in self.entries]

    def unpack(self, entries: np.ndarray, states: int) -> np.ndarray:
        """The root with those entries, and a column for each shock."""
        root = np.zeros((states, states), dtype=object)
        for at, entry in zip(self.entries, entries, strict=True):
            root[at] = entry
        return root[:, self.columns]


def structure_key(model: Model) -> Hashable:
    """Equal for models that differ only in their parameters' values."""
    try:
        return type(model), model._revision, Bundle(model).kind
    except (TypeError, RecursionError):
        raise InputError(
            f"{model.name} stores something on self that cannot be compiled. Keep only numbers, "
            "arrays, lists, dictionaries and dataclasses there, and the rest in the class or file."
        ) from None


def _find(given: Model) -> Form:
    model, states = Bundle(given).kind.rebuild(repeat(Dependence())), len(given.initial_mean())
    y = np.array([Dependence(marked=True)] * model.series)
    x = np.array([Dependence(frozenset([i])) for i in range(states)])
    z = np.array([Dependence()] * len(model._design))
    seen = [method(model, "log_measurement")(y, x, z)]
    if model.defines("log_marginal"):
        seen += [method(model, "log_marginal")(i, one, x, z) for i, one in enumerate(y)]
    means = [dependence(mean).curved for mean in method(model, "transition_mean")(y, x, z)]
    root = moving_root(model, y, x, z) if moves(model) else np.empty((0, 0))
    entries = {at: dependence(v) for at, v in np.ndenumerate(root) if not is_literal(v, 0)}
    if moves(model) and not entries:
        entries = {(0, 0): Dependence()}
    read = frozenset().union(*means, *(dependence(v).inputs for v in (*seen, *entries.values())))
    return Form(
        tuple(sorted(read)) or (0,),
        tuple(i for i, curved in enumerate(means) if curved),
        tuple((i, j) for i, j in entries),
        tuple(sorted({j for (_, j), entry in entries.items() if entry.inputs})),
        tuple(sorted({j for (_, j), entry in entries.items() if entry.marked})),
    )


_found: dict[Hashable, Form] = {}


def form_of(model: Model) -> Form:
    if (key := structure_key(model)) not in _found:
        _found[key] = _find(model)
    return _found[key]
