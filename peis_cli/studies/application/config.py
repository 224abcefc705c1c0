"""From an experiment's config file to a checked `Experiment`, before any work starts."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from peis_cli.data.series import Series
from peis_cli.errors import InputError, check_choice
from peis_cli.inference.mixture.training import TRAINING_PARTICLES
from peis_cli.inference.parameters.space import Space
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.provenance import describe_problem
from peis_cli.inference.search.mode import starting_points
from peis_cli.inference.settings import MAX_DRAWS, MIN_DRAWS
from peis_cli.likelihood.methods import Method, method_name
from peis_cli.models.base import Model
from peis_cli.models.covariates.rows import observations
from peis_cli.models.simulation import series_names, simulate
from peis_cli.seeds import generator
from peis_cli.studies.application.plan import Column, ExperimentPlan, Kind
from peis_cli.studies.config import common
from peis_cli.studies.config.common import DesignedModel, MethodSettings, SharedSettings
from peis_cli.studies.config.file import ConfigFile
from peis_cli.studies.config.values import Section, Text, Whole, Word, as_word

SIZES: dict[str, tuple[str, ...]] = {
    Kind.LIKELIHOOD: ("draws", "evaluations"),
    Kind.POSTERIOR: ("draws",),
    Kind.IS2: ("draws", "replications"),
    Kind.MCMC: ("iterations", "burn_in"),
}

Reader = Callable[[type[Model]], Series]


class Sizes(Section):
    """At the top of a config these hold for every column that has none of its own."""

    draws: Annotated[Whole, Field(ge=1, le=MAX_DRAWS)] | None = None
    evaluations: common.Evaluations | None = None
    replications: Annotated[Whole, Field(ge=2, le=100_000)] | None = None
    iterations: Annotated[Whole, Field(ge=2 * MIN_DRAWS, le=MAX_DRAWS)] | None = None
    burn_in: Annotated[Whole, Field(ge=0)] | None = None


class ColumnSettings(MethodSettings, Sizes):
    training: Text | None = None
    algorithm: Annotated[Literal["pimh", "pmmh"], BeforeValidator(as_word)] | None = None


class ExperimentSettings(SharedSettings[ColumnSettings], Sizes):
    kind: Word
    n: common.Lengths | None = None
    priors: dict[str, Text] = Field(default_factory=dict)
    training: Text = "peis"
    samples: Whole | None = None
    particles: common.Particles = TRAINING_PARTICLES


@dataclass(frozen=True)
class Experiment:
    kind: str
    space: Space
    data: Series
    methods: dict[str, Method]
    """The methods of the columns to run now, by label."""
    trainers: dict[str, Method]
    plan: ExperimentPlan


def _check_keys(config: ConfigFile, kind: str, settings: Sizes, *where: str | int) -> None:
    own = (*SIZES[kind], *(["algorithm"] if kind == Kind.MCMC else []))
    if where and kind == Kind.IS2:
        own = ("replications",)  # the variances compare only at one number of draws
    for key in (*Sizes.model_fields, "algorithm"):
        with config.at(*where, key):
            if getattr(settings, key, None) is not None and key not in own:
                raise InputError(f"{key} does not apply here. {kind} takes {', '.join(own)}.")


def _data(config: ConfigFile, settings: ExperimentSettings, designed: DesignedModel) -> Series:
    model = designed.model
    with config.at("parameters"):
        if settings.n is None or not settings.parameters:
            raise InputError("give --data, or the `parameters` and `n` to simulate at.")
        truth = model(**settings.parameters)
    n, *others = settings.n
    with config.at("n"):
        if others:
            raise InputError(f"this config is for one data set, so give one n, such as {n}.")
        given = designed.rows(n)
    y = simulate(truth, n, generator((settings.seed, n, 0)), given).y
    data, digest = observations(model, y, given), hashlib.sha256(y.tobytes()).hexdigest()
    origin = tuple(series_names(model)), None, "simulated", digest
    return Series(data.y, *origin, design=model._design, covariates=data.covariates)


def _sizes(config: ConfigFile, settings: ExperimentSettings, given: Sizes) -> dict[str, int]:
    sizes = {}
    for key in SIZES[settings.kind]:
        own = None if key in config.flags else getattr(given, key)
        sizes[key] = getattr(settings, key) if own is None else own
        if sizes[key] is None and key != "burn_in":
            raise InputError(f"{key} is missing. Add `{key}: ...`.")
    if settings.kind == Kind.MCMC:
        if sizes["burn_in"] is None:
            sizes["burn_in"] = sizes["iterations"] // 10
        if sizes["burn_in"] > (most := sizes["iterations"] - MIN_DRAWS):
            raise InputError(
                f"burn_in is {sizes['burn_in']}, but may be at most {most}.", "burn_in"
            )
    elif settings.kind != Kind.LIKELIHOOD and sizes["draws"] < MIN_DRAWS:
        raise InputError(f"draws is {sizes['draws']}, but must be at least {MIN_DRAWS}.", "draws")
    return sizes


def read_experiment(config: ConfigFile, methods: str | None, read: Reader | None) -> Experiment:
    """Check the config. `methods` picks among its labels. Without `read`, data are simulated."""
    settings = config.validate(ExperimentSettings)
    kind = settings.kind
    with config.at("kind"):
        check_choice("kind", kind, list(Kind))
    _check_keys(config, kind, settings)
    if read and "n" in config.flags:
        raise InputError("--n is the length to simulate, so it does not go with --data.")
    if read and "covariates_file" in config.flags:
        raise InputError("--data holds its own covariates. Leave out --covariates-file.")
    _, designed = settings.designed(config)
    model = designed.model
    data = read(model) if read else _data(config, settings, designed)
    with config.at("priors"):
        space = make_space(model, data.y, {}, settings.priors, settings.parameters, z=data.z)
    everything, baseline = settings.labelled(config)
    for i, column in enumerate(settings.methods):
        _check_keys(config, kind, column, "methods", i)
    config, listed = common.pick_methods(config, methods, everything)
    shared = settings.model_dump(include={"particles", "fit", "samples"})
    chosen, trainers, columns = {}, {}, {}

    def resolved(given: MethodSettings) -> Method:
        if not (method := given.resolve(space.any_model(), **shared)).auto:
            return method
        guess = space.model_at(space.values(starting_points(space, data))[0])
        return common.settled(method, guess, [data], settings.seed)

    for i, (label, given) in enumerate(listed.items()):
        if "particles" in config.flags:
            given.particles = settings.particles
        with config.at("methods", i):
            if kind == Kind.POSTERIOR and i:
                raise InputError("a posterior takes one method. Keep one.")
            chosen[label] = resolved(given)
            training = method_name(given.training or settings.training)
            trainer = MethodSettings(method=training, particles=TRAINING_PARTICLES)
            trainers[training] = resolved(trainer)
            columns[label] = Column(
                entry=MethodSettings.of(label, chosen[label]),
                training=training,
                algorithm=(given.algorithm or "pimh") if kind == Kind.MCMC else None,
                sizes=_sizes(config, settings, given),
            )
    plan = ExperimentPlan(
        title=settings.title or f"{model.name}: {kind}",
        **describe_problem(space, data),
        simulated_at=None if read else settings.parameters,
        columns=columns,
        order=list(everything),
        baseline=baseline,
        draws=next(iter(columns.values())).sizes["draws"]
        if kind in (Kind.POSTERIOR, Kind.IS2)
        else None,
        **settings.model_dump(include={"fit", "samples", "seed"}),
    )
    return Experiment(kind, space, data, chosen, trainers, plan)
