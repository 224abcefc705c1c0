"""A study with every setting resolved: what `run.json` stores, and all that a report needs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError

from peis_cli.errors import InputError
from peis_cli.likelihood.methods import METHODS, Method
from peis_cli.runs.folder import unchanged
from peis_cli.runs.record import RECORD

KIND = "study"


class Entry(BaseModel, frozen=True):
    """A method under the label that it has in the study."""

    label: str
    method: str
    particles: int
    threshold: float
    antithetic: bool
    weights: str
    fit: str | None
    samples: int | None

    @classmethod
    def of(cls, label: str, method: Method) -> Self:
        fit = method.fit
        return cls(
            label=label,
            method=method.name,
            particles=method.particles,
            threshold=method.threshold,
            antithetic=method.antithetic,
            weights=method.weights,
            fit=fit.kind if fit else None,
            samples=(fit.samples or None) if fit else None,
        )

    @property
    def title(self) -> str:
        """The name that people read: the paper's, unless the config gave a label."""
        return METHODS[self.label].title if self.label == self.method in METHODS else self.label


class Plan(BaseModel, frozen=True):
    title: str
    model: str
    model_digest: str
    """The hash of a user's model file; empty for a built-in model."""
    parameters: dict[str, float]
    n: list[int] = Field(min_length=1)
    methods: list[Entry] = Field(min_length=1)
    baseline: str
    particles: int
    trajectories: int = Field(ge=1)
    evaluations: int = Field(ge=2)
    seed: int

    @property
    def entries(self) -> dict[str, Entry]:
        return {entry.label: entry for entry in self.methods}

    def extended(self, wanted: Self, baseline: str | None) -> Self:
        """The plan that covers both, or `Changed` if their estimates cannot be mixed."""
        shared = [label for label in self.entries if label in wanted.entries]
        unchanged(self._fixed(shared), wanted._fixed(shared))
        covers = len(shared) == len(self.methods)
        methods = wanted.methods if covers else list((self.entries | wanted.entries).values())
        larger = {
            "n": sorted({*self.n, *wanted.n}),
            "methods": methods,
            "baseline": choose_baseline(methods, baseline),
            "trajectories": max(self.trajectories, wanted.trajectories),
            "evaluations": max(self.evaluations, wanted.evaluations),
        }
        return wanted.model_copy(update=larger)

    def _fixed(self, labels: Sequence[str]) -> dict[str, Any]:
        fixed = self.model_dump(
            include={"model", "model_digest", "parameters", "particles", "seed"}
        )
        return fixed | {"methods": {label: self.entries[label].model_dump() for label in labels}}


def choose_baseline(methods: Sequence[Entry], asked: str | None) -> str:
    """The one asked for if it is run, else the first EIS method, else the first method."""
    if asked is not None and any(entry.label == asked for entry in methods):
        return asked
    return next((entry for entry in methods if entry.fit), methods[0]).label


def stored_plan(folder: Path, config: dict[str, Any]) -> Plan:
    try:
        return Plan.model_validate(config)
    except ValidationError as faults:
        key = ".".join(map(str, faults.errors()[0]["loc"]))
        raise InputError(
            f"{folder / RECORD} is damaged at config.{key}. Restore it, or use another folder."
        ) from None
