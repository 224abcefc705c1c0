"""`peis infer`: a model's parameters from one data set."""

import logging
from typing import Annotated, Any

import typer

from peis_cli.commands import console, options
from peis_cli.commands.reading import Reading, with_reading_flags
from peis_cli.runs.files import DEFAULT_FOLDER
from peis_cli.seeds import DEFAULT_SEED

log = logging.getLogger(__name__)


def _count(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@with_reading_flags
def infer(
    reading: Reading,
    data: options.Data,
    model: options.ModelName,
    algorithm: Annotated[
        str,
        typer.Option(
            metavar="is2|pimh|pmmh|ml",
            help="Importance sampling squared, an independent or a random walk "
            "Metropolis-Hastings chain, or maximum likelihood.",
        ),
    ] = "is2",
    draws: Annotated[
        int | None, _count("--draws", "M", "Of all chains, after burn-in.  [default: 10000]")
    ] = None,
    particles: Annotated[
        int | None, _count("--particles", "N", "For each estimate.  [default: from a pilot]")
    ] = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PRIOR", help='Such as "phi=beta(20,1.5)". Repeat for each.'),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fix a parameter. Repeat for each."),
    ] = None,
    estimate: Annotated[
        list[str] | None,
        typer.Option(metavar="A[,B]", help="Optional parameters to estimate too, such as nu,rho."),
    ] = None,
    method: Annotated[str, typer.Option(help="What estimates the likelihood.")] = "peis",
    fit: options.Fit = None,
    chains: Annotated[int | None, _count("--chains", "K", "Of pimh or pmmh.  [default: 4]")] = None,
    burn_in: Annotated[
        int | None, _count("--burn-in", "B", "Of each chain.  [default: pimh 100, pmmh 500]")
    ] = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    seed: options.Seed = DEFAULT_SEED,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Estimate a model's parameters: the posterior and marginal likelihood, or the maximum.

    The same command resumes a run that was stopped, and a larger --draws extends it.
    """
    from peis_cli import api
    from peis_cli.models.catalogue import find_model
    from peis_cli.reporting.posterior import inference_table
    from peis_cli.reporting.render.table import as_text

    kind = find_model(model)
    fixed = dict(sorted(options.parameter_values(param).items()))
    priors = dict(sorted(options.assignments("--prior", prior).items()))
    series, out, estimate = reading.series(data, kind), out or DEFAULT_FOLDER, estimate or []
    with console.progress_bar() as progress:
        result = api.infer(series, kind, **options.forwarded(api.infer, locals()))
    if json:
        console.print_json({"out": str(result.out), **result.as_dict()})
    else:
        print(as_text(inference_table(result)))
    log.info(f"The results are in {result.out}.")
