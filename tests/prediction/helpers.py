from peis_cli.data.arrays import as_series
from peis_cli.prediction.settings import SmoothSettings
from peis_cli.prediction.states import estimate_states
from peis_cli.runs.ledger import ArrayLedger
from peis_cli.runs.pool import Pool, no_progress
from peis_cli.runs.record import RunRecord
from peis_cli.runs.runner import Runner


def smooth_over(models, y):
    """The states, averaged over these models as over a posterior's draws."""
    runner = Runner(Pool(1), no_progress, record=RunRecord(kind="test", config={}, files=[]))
    data = as_series(y, type(models[0]))
    return estimate_states(models, data, SmoothSettings(seed=1), runner, ArrayLedger(None))
