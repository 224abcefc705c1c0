"""`load` and `replay`, which work from a stored run."""

from pathlib import Path
from typing import Any

from peis_cli.api.arguments import checked
from peis_cli.api.docstrings import documented
from peis_cli.reporting.folders import open_report
from peis_cli.studies.simulation.replay import replay as replay_row


@checked
@documented
def load(folder: str | Path) -> Any:
    """Open a stored run of any kind, and of any release. Nothing is computed or written.

    Parameters
    ----------
    folder : str or Path
        The `out` of a function or of a command.

    Returns
    -------
    result
        What `infer`, `smooth`, `backtest` or `compare` returned. A folder does not hold the data,
        so a smoothing's plot lacks them. A run of `peis benchmark` has `summary`, which is its
        `summary.csv`, and `settings`, `warnings`, `out` and `plot()`. Table 6 opens as a posterior.

    Examples
    --------
    $simulated
    >>> test = peis_cli.backtest(y, "sv", truth, start=81, out="results/test")
    >>> peis_cli.load("results/test").log_score == test.log_score
    True
    """
    return open_report(Path(folder))


@checked
def replay(folder: str | Path, *, n: int, trajectory: int, evaluation: int, method: str) -> float:
    """Compute again the log-likelihood in one row of a study's `evaluations.csv`.

    Parameters
    ----------
    folder : str or Path
        The folder of a simulation study.
    n, trajectory, evaluation : int
        The row's length of series, and the numbers of its trajectory and its evaluation.
    method : str
        The row's method, by its label.

    Returns
    -------
    float
        The log-likelihood estimate.

    Examples
    --------
    After `peis benchmark --config table1.yaml --n 100 --trajectories 2 --methods bf --out study`:

    >>> import pandas as pd
    >>> import peis_cli
    >>> stored = pd.read_csv("study/evaluations.csv")["log_likelihood"][0]
    >>> again = peis_cli.replay("study", n=100, trajectory=0, evaluation=0, method="bf")
    >>> bool(abs(again - stored) < 1e-9)
    True
    """

    return replay_row(folder, n=n, trajectory=trajectory, evaluation=evaluation, method=method)
