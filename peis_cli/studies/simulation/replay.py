"""One stored estimate, computed again alone."""

import logging
from pathlib import Path

from peis_cli.data.simulated import read_covariates
from peis_cli.errors import InputError, check_choice
from peis_cli.models.covariates.stored import stored_design
from peis_cli.models.covariates.subclass import with_design
from peis_cli.runs.comparison import BEHAVIOUR, DIGEST, Changed, check_same_model, unverified
from peis_cli.studies.config.common import DesignedModel, label_of, locate_model
from peis_cli.studies.simulation.config import Study
from peis_cli.studies.simulation.plan import study_behaviour, study_covariates
from peis_cli.studies.simulation.results import stored_study
from peis_cli.studies.simulation.run import compute

log = logging.getLogger(__name__)


def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """The log-likelihood in that row of the folder's evaluations, from its `run.json` alone.

    The files of a user's model and of covariates must be in the working folder, as they were then.
    """
    record, plan = stored_study(Path(folder))
    config, method = record.config, label_of(method, plan.entries)
    check_choice("method", method, plan.entries)
    design, file = stored_design(plan.covariates), plan.covariates_file
    columns = read_covariates(file, design)[1] if file else {}
    designed = DesignedModel(with_design(locate_model(plan.model, Path())[1], design), columns)
    if study_covariates(designed) != plan.covariates:
        raise InputError(f"{file} has changed since {folder} was computed. Restore it.")
    model = designed.model(**plan.parameters)
    now = config | {DIGEST: model.source_digest, BEHAVIOUR: study_behaviour(model)}
    try:
        check_same_model(config, now)
    except Changed:
        raise InputError(
            f"{plan.model} has changed since {folder} was computed. Restore it."
        ) from None
    for warning in unverified(config, now):
        log.warning(warning)
    study = Study(
        model, {method: plan.entries[method].resolve(model)}, plan, None, designed.rows(n)
    )
    return compute(study, [(n, trajectory, evaluation, method)])[0].log_likelihood
