"""Run an experiment in its folder, and store its summary."""

from functools import partial
from pathlib import Path

from peis_cli.inference import store
from peis_cli.inference.run import with_cautions
from peis_cli.inference.sampling.posterior import by_importance_sampling
from peis_cli.inference.search.mode import warn_of_stale_prices
from peis_cli.runs.files import write_csv
from peis_cli.runs.folder import open_run
from peis_cli.runs.pool import Pool, Progress, no_progress
from peis_cli.runs.record import SUMMARY, cpu_name
from peis_cli.studies.application import chains, likelihood, replications
from peis_cli.studies.application.config import Experiment
from peis_cli.studies.application.plan import IS2, LIKELIHOOD, MCMC, POSTERIOR, Plan, merge
from peis_cli.studies.application.session import Bench

_COMPARISONS = {
    LIKELIHOOD: likelihood.compare_likelihoods,
    IS2: replications.compare_importance_samplers,
    MCMC: chains.compare_chains,
}
_FILES = (
    *store.FILES,
    "proposal-*.json",
    "table.csv",
    likelihood.ESTIMATES,
    replications.REPLICATIONS,
)


def _posterior(bench: Bench) -> None:
    """Table 6 is stored as `peis infer` stores its result, so `peis smooth --from` reads it."""
    [(label, method)] = bench.experiment.methods.items()
    settings = bench.plan.model_dump(exclude={"title", "columns", "order", "baseline"})
    settings |= {"algorithm": "is2", "method": method.name, "chains": None, "burn_in": None}
    settings |= bench.plan.columns[label].entry.model_dump(include={"fit", "samples"})
    target, proposal = bench.target(method), bench.proposal(label)
    result = by_importance_sampling(bench.sampler(), target, proposal, settings)
    store.save(bench.folder, with_cautions(result, target))


def run_experiment(
    experiment: Experiment,
    folder: Path,
    pool: Pool,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Compute what the folder lacks of the experiment's columns, and summarise all that it has."""
    warn_of_stale_prices(experiment.space, experiment.data)
    kind, config = experiment.kind, experiment.plan.model_dump()
    with open_run(
        folder, kind, config, _FILES, overwrite=overwrite, merge=partial(merge, kind)
    ) as run:
        run.note_cpu(cpu_name())
        bench = Bench(experiment, Plan.model_validate(run.record.config), folder, pool, progress)
        for method in experiment.methods.values():
            bench.target(method).compile()
        if kind == POSTERIOR:
            _posterior(bench)
        else:
            rows = _COMPARISONS[kind](bench)
            header = ["method", "particles", *next(iter(rows.values()))]
            cells = ([k, bench.plan.columns[k].entry.particles, *rows[k].values()] for k in rows)
            write_csv(folder / SUMMARY, header, cells)
