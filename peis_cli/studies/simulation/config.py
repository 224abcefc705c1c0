"""From a study's config file to a checked `Study`, before any work starts."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from peis_cli.errors import InputError, check_choice, unknown
from peis_cli.likelihood import methods as estimators
from peis_cli.likelihood.methods import Method, choose_method, method_name
from peis_cli.models.base import Model
from peis_cli.models.catalogue import find_model
from peis_cli.seeds import DEFAULT_SEED
from peis_cli.studies.config.file import ConfigFile
from peis_cli.studies.config.values import Real, Settings, Several, Text, Whole, Word, as_list
from peis_cli.studies.simulation.plan import Entry, Plan, choose_baseline

MAX_TRAJECTORIES = 1_000_000
MAX_EVALUATIONS = 100_000
MAX_ESTIMATES = 100_000_000

Particles = Annotated[Whole, Field(ge=2, le=estimators.MAX_PARTICLES)]


class MethodSettings(Settings):
    method: Text
    label: Annotated[Text, Field(max_length=60)] | None = None
    particles: Particles | None = None
    fit: Word | None = None
    threshold: Real | None = None
    antithetic: bool | None = None
    samples: Whole | None = None
    weights: Word = "forward"


def as_mapping(method: Any) -> Any:
    return method if isinstance(method, dict) else {"method": method}


class StudySettings(Settings):
    title: Text | None = None
    model: Annotated[str, Field(min_length=1)]
    parameters: dict[str, Real] = Field(default_factory=dict)
    n: Several[Annotated[Whole, Field(ge=1, le=estimators.MAX_PERIODS)]]
    methods: Several[Annotated[MethodSettings, BeforeValidator(as_mapping)]]
    baseline: Text | None = None
    fit: Word = "regression"
    particles: Particles
    trajectories: Annotated[Whole, Field(ge=1, le=MAX_TRAJECTORIES)]
    evaluations: Annotated[Whole, Field(ge=2, le=MAX_EVALUATIONS)]
    seed: Annotated[Whole, Field(ge=0)] = DEFAULT_SEED


@dataclass(frozen=True)
class Study:
    model: Model
    methods: dict[str, Method]
    """By label."""
    plan: Plan
    baseline: str | None
    """The label that the config asks for, which this run may leave to an earlier one."""


def read_study(config: ConfigFile, methods: str | None = None) -> Study:
    """The study that the config describes. `methods` picks among its labels, or names others."""
    for key in filter(config.values.__contains__, ("draws", "replications", "iterations")):
        with config.at(key):
            raise InputError(f"{key} is for a config of one data set. Add its `kind: ...`.")
    settings = config.validate(StudySettings)
    with config.at("model"):
        spelling, kind = locate_model(settings.model, config.path.parent)
    with config.at("parameters"):
        model = kind(**settings.parameters)
    with config.at("fit"):
        check_choice("fit", settings.fit, estimators.FITS)
    listed = listed_methods(config, settings)
    with config.at("baseline"):
        baseline = settings.baseline and label_of(settings.baseline, listed)
    if methods is not None:
        config = config.override(methods=methods)
        with config.at("methods"):
            listed = picked_methods(methods, listed)
    chosen = {}
    for i, (label, given) in enumerate(listed.items()):
        with config.at("methods", i):
            chosen[label] = resolve_method(model, given, settings.particles, settings.fit)
    entries = [Entry.of(label, method) for label, method in chosen.items()]
    plan = Plan(
        title=settings.title or f"Likelihood evaluation for {kind.name}",
        model=spelling,
        model_digest=kind.source_digest,
        parameters=model.values,
        n=sorted(set(settings.n)),
        methods=entries,
        baseline=choose_baseline(entries, baseline),
        **settings.model_dump(include={"particles", "trajectories", "evaluations", "seed"}),
    )
    with config.at("trajectories"):
        _check_size(plan)
    return Study(model, chosen, plan, baseline)


def locate_model(spelling: str, folder: Path) -> tuple[str, type[Model]]:
    """The model's name without any path, and its class. A file is sought in `folder` first."""
    file, _, name = spelling.rpartition(":")
    if not file:
        kind = find_model(spelling)
        return kind.name, kind
    path = folder / file if (folder / file).is_file() else Path(file)
    return f"{path.name}:{name}", find_model(f"{path}:{name}")


def resolve_method(
    model: Model, given: MethodSettings, particles: int, fit: str | None = None
) -> Method:
    """The method, with the study's `particles` and `fit` where it has none of its own."""
    options = given.model_dump(exclude={"method", "label"}, exclude_none=True)
    fitted = estimators.METHODS[method_name(given.method)].proposal == "efficient"
    options.setdefault("particles", particles)
    if fitted and given.samples is None:
        options.setdefault("fit", fit)
    return choose_method(model, given.method, **options)


def listed_methods(config: ConfigFile, settings: StudySettings) -> dict[str, MethodSettings]:
    listed = {}
    for i, given in enumerate(settings.methods):
        with config.at("methods", i):
            name = method_name(given.method)
            if (label := given.label or name) in listed:
                raise InputError(
                    f"{label} is listed twice. Keep one, or give each variant a label of its own.",
                    "label",
                )
        listed[label] = given
    return listed


def label_of(spelling: str, labels: Iterable[str]) -> str:
    """The label or the method's name that a spelling means."""
    for label in sorted(labels, key=lambda label: label != spelling):
        if label.lower() == spelling.lower():
            return label
    try:
        return method_name(spelling)
    except InputError:
        raise unknown("method", spelling, [*labels, *estimators.METHODS]) from None


def picked_methods(flag: str, listed: dict[str, MethodSettings]) -> dict[str, MethodSettings]:
    labels = [label_of(spelling, listed) for spelling in as_list(flag)]
    if not labels:
        raise InputError("name at least one method, such as bf,peis.")
    return {label: listed.get(label) or MethodSettings(method=label) for label in labels}


def _check_size(plan: Plan) -> None:
    estimates = len(plan.n) * len(plan.methods) * plan.trajectories * plan.evaluations
    if estimates > MAX_ESTIMATES:
        raise InputError(
            f"the study has {estimates:,} estimates, and the limit is {MAX_ESTIMATES:,}. "
            "Use fewer trajectories or evaluations."
        )
