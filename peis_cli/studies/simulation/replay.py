"""One stored estimate, computed again alone."""

import logging
from pathlib import Path

from peis_cli.errors import InputError, check_choice
from peis_cli.runs.comparison import BEHAVIOUR, DIGEST, Changed, check_same_model, unverified
from peis_cli.runs.record import require_record, stored_plan
from peis_cli.studies.config.common import label_of, locate_model
from peis_cli.studies.simulation.config import Study
from peis_cli.studies.simulation.plan import StudyPlan, study_behaviour
from peis_cli.studies.simulation.run import compute

log = logging.getLogger(__name__)


def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """The log-likelihood in that row of the folder's evaluations, from its `run.json` alone.

    The file of a user's model must be in the working folder, as it was when the study ran.
    """
    config = require_record(Path(folder)).config
    plan = stored_plan(StudyPlan, Path(folder), config)
    method = label_of(method, plan.entries)
    check_choice("method", method, plan.entries)
    model = locate_model(plan.model, Path())[1](**plan.parameters)
    now = config | {DIGEST: model.source_digest, BEHAVIOUR: study_behaviour(model)}
    try:
        check_same_model(config, now)
    except Changed:
        raise InputError(
            f"{plan.model} has changed since {folder} was computed. Restore it."
        ) from None
    for warning in unverified(config, now):
        log.warning(warning)
    study = Study(model, {method: plan.entries[method].resolve(model)}, plan, None)
    return compute(study, [(n, trajectory, evaluation, method)])[0].log_likelihood
