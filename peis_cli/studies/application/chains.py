"""Table 8: one chain for each column, with its acceptance rate, inefficiencies and time."""

import math

from peis_cli.inference.parameters.space import Space
from peis_cli.inference.sampling.chains import Chain
from peis_cli.inference.sampling.diagnostics import inefficiency, inefficiency_error
from peis_cli.inference.sampling.samplers import Request
from peis_cli.inference.settings import MIN_DRAWS
from peis_cli.studies.application.session import Figures, Session


def _measured(chain: Chain, burn_in: int, space: Space) -> Figures:
    accepted = chain.accepted(burn_in).astype(float)[None]
    row = {
        "iterations": len(chain.trials),
        "burn_in": burn_in,
        "failures": sum(trial.failed for trial in chain.trials),
        "seconds": sum(trial.seconds for trial in chain.trials),
        "acceptance_rate": accepted.mean(),
        "acceptance_rate_se": math.sqrt(
            float(accepted.var()) * inefficiency(accepted) / accepted.size
        ),
    }
    for name, draws in zip(space.names, space.values(chain.points(burn_in)).T, strict=True):
        row[f"inefficiency_{name}"] = inefficiency(draws[None])
        row[f"inefficiency_{name}_se"] = inefficiency_error(draws[None])
    return row


def compare_chains(session: Session) -> dict[str, Figures]:
    sampler, columns, methods = session.sampler(), session.plan.columns, session.experiment.methods
    requests: dict[str | None, dict[str, Request]] = {"pimh": {}, "pmmh": {}}
    unused = next(iter(methods.values()))  # a replay estimates nothing
    for label, column in columns.items():
        length, target = column.sizes["iterations"], session.target(methods.get(label, unused))
        if label not in methods:  # an earlier run's column: only what is stored, replayed
            length = len(sampler.stored(label, range(length)))
        if length >= column.sizes["burn_in"] + MIN_DRAWS:
            requests[column.algorithm][label] = Request(target, session.proposal(label), length)
    chains = sampler.independent_chains("Independence chains", requests["pimh"])
    chains |= sampler.random_walks("Random walks", requests["pmmh"])
    return {
        label: _measured(chains[label], column.sizes["burn_in"], session.experiment.space)
        for label, column in columns.items()
        if label in chains
    }
