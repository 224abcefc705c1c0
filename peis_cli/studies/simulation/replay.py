"""One stored estimate, computed again alone."""

from pathlib import Path

from peis_cli.errors import InputError, check_choice
from peis_cli.runs.record import require_record
from peis_cli.studies.simulation.config import (
    MethodSettings,
    Study,
    label_of,
    locate_model,
    resolve_method,
)
from peis_cli.studies.simulation.plan import stored_plan
from peis_cli.studies.simulation.work import Task, compute


def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """The log-likelihood in that row of the folder's evaluations, from its `run.json` alone.

    The file of a user's model must be in the working folder, as it was when the study ran.
    """
    plan = stored_plan(Path(folder), require_record(Path(folder)).config)
    method = label_of(method, plan.entries)
    check_choice("method", method, plan.entries)
    _, kind = locate_model(plan.model, Path())
    if kind.source_digest != plan.model_digest:
        raise InputError(f"{plan.model} has changed since {folder} was computed. Restore it.")
    model, settings = kind(**plan.parameters), MethodSettings(**plan.entries[method].model_dump())
    study = Study(model, {method: resolve_method(model, settings, plan.particles)}, plan, None)
    rows, _ = compute(study, Task(n, trajectory, {evaluation: [method]}))
    return rows[0].log_likelihood
