"""What every kind of config has: a model, and labelled methods with a baseline among them."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Generic, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from peis_cli.data.simulated import for_simulation, read_covariates
from peis_cli.errors import InputError, check_choice, unknown
from peis_cli.likelihood import methods as estimators
from peis_cli.likelihood.checks.choice import settle
from peis_cli.likelihood.densities.catalogue import AUTO, FITS, cheap_fit
from peis_cli.likelihood.methods import METHODS, Method, choose_method, method_name
from peis_cli.models.base import Model
from peis_cli.models.catalogue import find_model
from peis_cli.models.covariates.design import Design
from peis_cli.models.covariates.subclass import with_design
from peis_cli.models.observations import Observations
from peis_cli.runs.files import Json
from peis_cli.seeds import DEFAULT_SEED
from peis_cli.studies.config.file import ConfigFile
from peis_cli.studies.config.values import Number, Section, Several, Text, Whole, Word, as_list

log = logging.getLogger(__name__)

Particles = Annotated[Whole, Field(ge=2, le=estimators.MAX_PARTICLES)]
Lengths = Several[Annotated[Whole, Field(ge=1, le=estimators.MAX_PERIODS)]]
Evaluations = Annotated[Whole, Field(ge=2, le=100_000)]


class MethodSettings(Section):
    """A method under its label. A config may leave settings out, and `run.json` has them all."""

    label: Annotated[Text, Field(max_length=60)] | None = None
    method: Text
    particles: Particles | None = None
    threshold: Number | None = None
    antithetic: bool | None = None
    weights: Word = "forward"
    fit: Word | None = None
    samples: Whole | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_name(cls, given: object) -> object:
        return given if isinstance(given, dict | cls) else {"method": given}

    @classmethod
    def of(cls, label: str, method: Method) -> Self:
        """Spell out every setting of a resolved method."""
        own = {k: getattr(method, k) for k in ("particles", "threshold", "antithetic", "weights")}
        fit, samples = (method.fit.kind, method.fit.samples or None) if method.fit else (None, None)
        return cls(label=label, method=method.name, fit=fit, samples=samples, **own)

    @property
    def name(self) -> str:
        """What tables and flags call it: its label, or else the method's name."""
        return self.label or method_name(self.method)

    @property
    def title(self) -> str:
        """The name that people read: the paper's, unless the config gave a label."""
        return METHODS[self.name].title if self.name == self.method in METHODS else self.name

    def resolve(self, model: Model, **shared: Json) -> Method:
        """The method for this model. The config's `shared` settings fill in where they apply."""
        keys = set(MethodSettings.model_fields) - {"label", "method"}
        fitted = METHODS[method_name(self.method)].density is None
        if not fitted or (self.fit or shared.get("fit")) != "regression":
            shared.pop("samples", None)
        if not fitted or self.samples is not None:
            shared.pop("fit", None)
        own = self.model_dump(include=keys, exclude_none=True)
        return choose_method(model, self.method, **shared | own)


@dataclass(frozen=True)
class DesignedModel:
    """A model's class with its covariates, and the columns that a simulation takes them from."""

    model: type[Model]
    columns: dict[str, np.ndarray]

    def rows(self, n: int) -> np.ndarray:
        """The covariates' first n rows."""
        if n <= (lags := self.model._design.lags):
            raise InputError(f"n is {n}, but it must be above the {lags} lags.")
        return for_simulation(self.model._design, self.columns, n)


Listed = TypeVar("Listed", bound=MethodSettings)


class SharedSettings(Section, Generic[Listed]):
    title: Text | None = None
    model: Annotated[str, Field(min_length=1)]
    parameters: dict[str, Number] = Field(default_factory=dict)
    methods: Several[Listed]
    baseline: Text | None = None
    fit: Word = "regression"
    seed: Annotated[Whole, Field(ge=0)] = DEFAULT_SEED
    covariates: Several[Text] | None = None
    variance_covariates: Several[Text] | None = None
    lags: Whole = 0
    exposure: Text | None = None
    covariates_file: Annotated[str, Field(min_length=1)] | None = None

    def designed(self, config: ConfigFile) -> tuple[str, DesignedModel]:
        """Find the model, and return its name and it with its covariates and their values."""
        with config.at("model"):
            spelling, kind = locate_model(self.model, config.path.parent)
        mean, variance = tuple(self.covariates or ()), tuple(self.variance_covariates or ())
        with config.at("lags"):
            design = Design(mean, self.lags, variance, self.exposure)
        columns: dict[str, np.ndarray] = {}
        if name := self.covariates_file:
            folder = Path() if "covariates_file" in config.flags else config.path.parent
            with config.at("covariates_file"):
                design, columns = read_covariates(_beside(folder, name), design)
        with config.at("covariates" if self.covariates else "model"):
            return spelling, DesignedModel(with_design(kind, design), columns)

    def fit_for(self, model: Model) -> str:
        """The config's fit. If it names none, the paper's, unless that cannot take the model."""
        named = "fit" in self.model_fields_set
        return self.fit if named or not FITS[self.fit].refusal(model) else cheap_fit(model)

    def labelled(self, config: ConfigFile) -> tuple[dict[str, Listed], str | None]:
        """Check the methods and the fit, and return the methods by label and the baseline's."""
        with config.at("fit"):
            check_choice("fit", self.fit, (AUTO, *FITS))
        listed: dict[str, Listed] = {}
        for i, given in enumerate(self.methods):
            with config.at("methods", i):
                method_name(given.method)
                if listed.setdefault(given.name, given) is not given:
                    advice = "Keep one, or give each variant a label of its own."
                    raise InputError(f"{given.name} is listed twice. {advice}", "label")
        with config.at("baseline"):
            return listed, self.baseline and label_of(self.baseline, listed)


def settled(method: Method, model: Model, series: Iterable[Observations], seed: int) -> Method:
    """A column of a table has one fit, so `auto` chooses before the work, on these series."""
    for index, data in enumerate(series if method.auto else ()):
        chosen, warnings = settle([model], data, method, (seed, "auto", index))
        for warning in warnings:
            log.warning(warning)
        if warnings or chosen.fit != method.fit:
            return chosen
    return replace(method, auto=False)


def pick_methods(
    config: ConfigFile, flag: str | None, listed: dict[str, Listed]
) -> tuple[ConfigFile, dict[str, Listed]]:
    """Apply `--methods`, which picks among the config's labels or names other methods."""
    if flag is None:
        return config, listed
    config, plain = config.override(methods=flag), type(next(iter(listed.values())))
    with config.at("methods"):
        if not (labels := [label_of(spelling, listed) for spelling in as_list(flag)]):
            raise InputError("name at least one method, such as bf,peis.")
    return config, {label: listed.get(label) or plain(method=label) for label in labels}


def label_of(spelling: str, labels: Iterable[str]) -> str:
    """The label or the method's name that a spelling means."""
    for label in sorted(labels, key=lambda label: label != spelling):
        if label.lower() == spelling.lower():
            return label
    try:
        return method_name(spelling)
    except InputError:
        raise unknown("method", spelling, [*labels, *METHODS]) from None


def choose_baseline(methods: Sequence[MethodSettings], asked: str | None) -> str:
    """Return the label asked for if it is run, else the first EIS method's, else the first."""
    ranked = sorted(methods, key=lambda each: (each.name != asked, not each.fit))
    return ranked[0].name


def _beside(folder: Path, file: str) -> Path:
    return folder / file if (folder / file).is_file() else Path(file)


def locate_model(spelling: str, folder: Path) -> tuple[str, type[Model]]:
    """The model's name without any path, and its class. A file is sought in `folder` first."""
    file, _, name = spelling.rpartition(":")
    if not file:
        kind = find_model(spelling)
        return kind.name, kind
    path = _beside(folder, file)
    return f"{path.name}:{name}", find_model(f"{path}:{name}")
