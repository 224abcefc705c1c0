"""Run an experiment in its folder, and store its summary."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from peis_cli.inference import store
from peis_cli.inference.run import conclude
from peis_cli.inference.sampling.posterior import by_importance_sampling
from peis_cli.inference.sampling.samplers import Request
from peis_cli.runs.files import write_csv
from peis_cli.runs.folder import Job
from peis_cli.runs.record import SUMMARY
from peis_cli.runs.runner import Workspace
from peis_cli.studies.application import chains, likelihood, replications
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.plan import ExperimentPlan, Kind, merge
from peis_cli.studies.application.session import Session

_COMPARISONS = {
    Kind.LIKELIHOOD: likelihood.compare_likelihoods,
    Kind.IS2: replications.compare_importance_samplers,
    Kind.MCMC: chains.compare_chains,
}
_JOURNALS = (likelihood.ESTIMATES, replications.REPLICATIONS)
_FILES = (*store.FILES, "proposal-*.json", "table.csv", *_JOURNALS)


def _posterior(session: Session) -> None:
    """Table 6 is stored as `peis infer` stores its result, so `peis smooth --from` reads it."""
    [(label, method)] = session.experiment.methods.items()
    settings = session.plan.model_dump(exclude={"title", "columns", "order", "baseline"})
    settings |= {"algorithm": "is2", "method": method.name, "chains": None, "burn_in": None}
    settings |= session.plan.columns[label].entry.model_dump(include={"fit", "samples"})
    request = Request(session.target(method), session.proposal(label), settings["draws"])
    result = by_importance_sampling(session.sampler(), request)
    conclude(
        result, request.target, [*session.experiment.data.warnings], settings, session.runner.folder
    )


def run_experiment(experiment: Experiment, folder: Path, workspace: Workspace) -> None:
    """Compute what the folder lacks of the experiment's columns, and summarise all that it has."""
    kind, config = experiment.kind, experiment.plan.model_dump()
    job = Job(kind, config, _FILES, partial(merge, kind))
    with replace(workspace, out=folder).open(job) as runner:
        runner.note_cpu()
        session = Session(experiment, ExperimentPlan.model_validate(runner.config), runner)
        for method in experiment.methods.values():
            session.target(method).compile()
        if kind == Kind.POSTERIOR:
            _posterior(session)
        else:
            rows = _COMPARISONS[Kind(kind)](session)
            header = ["method", "particles", *next(iter(rows.values()))]
            cells = ([k, session.plan.columns[k].entry.particles, *rows[k].values()] for k in rows)
            write_csv(folder / SUMMARY, header, cells)
