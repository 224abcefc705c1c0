"""`peis models`: what can be estimated, and by which methods."""

from peis_cli.commands import console, options


def models(json: bool = options.JSON) -> None:
    """List the models, their parameters and the methods."""
    from peis_cli.reporting.catalogue import catalogue, describe_catalogue

    if json:
        console.print_json(catalogue())
    else:
        print(describe_catalogue())
