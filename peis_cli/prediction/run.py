"""`smooth`: from parameters or a posterior to the states and a forecast, and their folder."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from peis_cli.data.series import Series
from peis_cli.errors import InputError
from peis_cli.inference import store
from peis_cli.inference.provenance import describe_data, models_of, other_data
from peis_cli.inference.result import Inference
from peis_cli.inference.settings import InferSettings
from peis_cli.models.base import Model
from peis_cli.models.covariates.rows import covariates_ahead
from peis_cli.models.covariates.stored import values_digest
from peis_cli.models.identity import behaviour
from peis_cli.prediction.settings import SmoothSettings
from peis_cli.prediction.states import States, estimate_states, prepare
from peis_cli.prediction.store import FILES, KIND, save
from peis_cli.runs.comparison import BEHAVIOUR, DIGEST, Config, unverified
from peis_cli.runs.folder import Job
from peis_cli.runs.ledger import ArrayLedger
from peis_cli.runs.runner import Workspace

log = logging.getLogger(__name__)


def _inference(posterior: Inference | str | Path, out: str | Path | None) -> Inference:
    folder = getattr(posterior, "out", posterior)
    if out and isinstance(folder, str | Path) and Path(out).resolve() == Path(folder).resolve():
        raise InputError(f"--out would replace the posterior in {folder}. Name another folder.")
    found = store.load(Path(posterior)) if isinstance(posterior, str | Path) else posterior
    if not isinstance(found, Inference):
        raise InputError("posterior must be the whole result of infer, or its folder.")
    if found.draws.empty:
        raise InputError(f"{found.out} was stored without its draws. Run its command again.")
    return found


def _job(model: Model, data: Series, fit: Config | None, settings: SmoothSettings) -> Job:
    """`fit` holds the settings of the inference that gave the parameters, if one did."""
    fixed, free = (fit["fixed"], fit["free"]) if fit else (model.values, ())
    asked = {
        "model": model.name,
        DIGEST: model.source_digest,
        "parameters": None if fit else model.values,
        "posterior": fit and InferSettings.as_released(fit),
        "data": describe_data(data),
    }
    if data.design:
        asked["future"] = values_digest(covariates_ahead(data.design, data, settings.horizon))

    def name(digest: str) -> str:
        """What is hashed here is fixed for good, so that a command finds its old folder."""
        sizes = {key: vars(settings)[key] for key in ("particles", "horizon", "seed")}
        return settings.folder_name(data.source, model.name, KIND, asked | {DIGEST: digest} | sizes)

    computes = behaviour(type(model), fixed, free, data.y, z=data.z)
    config = asked | {BEHAVIOUR: computes} | settings.recorded()
    return Job(KIND, config, FILES, settings.merge, name)


def smooth(
    model: type[Model],
    data: Series,
    parameters: Mapping[str, float] | None,
    posterior: Inference | str | Path | None,
    settings: SmoothSettings,
    workspace: Workspace,
) -> States:
    """Estimate the states at the parameters, or averaged over the posterior."""
    if (parameters is None) == (posterior is None):
        raise InputError("smooth needs either parameters (--param) or a posterior (--from).")
    if posterior is None:
        models, fit, cautions = [model(**parameters or {})], None, []
    else:
        inference = _inference(posterior, workspace.out)
        fit, cautions = inference.settings, other_data(inference, data)
        models = models_of(inference, model, None if cautions else data)
        cautions += [f"of the inference: {w}" for w in inference.warnings if w not in data.warnings]
    job = _job(models[0], data, fit, settings)
    cautions += unverified(fit, job.config) if fit else []
    if not prepare(models[0], data, settings) and workspace.jobs is None:
        workspace = replace(workspace, jobs=1)
    with workspace.open(job) as runner:
        batches = ArrayLedger(runner.folder)
        settings = settings.as_in(runner.config)
        found = estimate_states(models, data.with_zeros(settings.zeros), settings, runner, batches)
        warnings = [*cautions, *found.warnings]
        asked = runner.config | {"returns": model.takes_returns, "from_prices": data.from_prices}
        shown = [*data.warnings, *runner.doubts]
        found = replace(found, warnings=[*shown, *warnings], settings=asked, y=data.y)
        if runner.folder:
            save(runner.folder, found)
        batches.discard()
    for warning in warnings:
        log.warning(warning)
    return replace(found, out=runner.folder)
