"""A watch for jumps of the state that a forward filter has no particle for.

Such a filter can explain a jump away as a run of odd observations, with weights that stay even. So
a ladder of places beyond its particles, along each state, is kept beside it. Each has the odds that
the state has jumped there: every period adds the chance of that jump, and multiplies by how much
better the place explains the observation than the filter's mean does (Shiryaev's statistic for a
change).
"""

import numpy as np

from peis_cli.likelihood.dynamics.base import Dynamics
from peis_cli.likelihood.dynamics.places import log_measurements_at
from peis_cli.models.observations import Observations

_STEP = 0.3  # from one rung to the next, in logs
_RUNGS = np.outer([-4, 4], np.exp(_STEP * np.arange(15))).ravel()  # in the filter's sds
_ALARM = 0.03  # by how many of those the jumps would move the mean
_DECISIVE = 50.0  # a log likelihood ratio


class JumpWatch:
    def __init__(self, dynamics: Dynamics) -> None:
        self._lengths = np.tile(abs(_RUNGS), dynamics.states)
        self._dynamics, self.log_odds = dynamics, np.full((1, len(self._lengths)), -np.inf)

    @np.errstate(all="ignore")
    def alarms(
        self, data: Observations, mean: np.ndarray, sd: np.ndarray, shock_sd: np.ndarray
    ) -> np.ndarray:
        """For each period of a stretch with these filtered moments, whether a jump may matter."""
        states, n = self._dynamics.states, len(data)
        jumps = np.reshape(sd, (states, n)).T[..., None] * _RUNGS  # periods, states, rungs
        moves = np.pad(jumps, ((0, 0), (0, 0), (2, 0)))[..., None] * np.eye(states)[:, None]
        places = np.reshape(mean, (states, n)).T[:, None] + moves.reshape(n, -1, states)
        log_p = log_measurements_at(self._dynamics, data, places).reshape(n, states, -1)
        ratios = np.nan_to_num(log_p[..., 2:] - log_p[..., :1], nan=-_DECISIVE).reshape(n, -1)
        ratios = np.clip(ratios, -_DECISIVE, _DECISIVE)
        sizes = (abs(jumps) / np.reshape(shock_sd, (states, 1))).reshape(n, -1)
        chances = self._dynamics.shocks.log_density(sizes) + np.log(_STEP * sizes)
        evidence = ratios.cumsum(axis=0)
        arrivals = np.vstack([self.log_odds[-1], np.nan_to_num(chances) + ratios - evidence])
        self.log_odds = evidence + np.logaddexp.accumulate(arrivals)[1:]
        return np.exp(self.log_odds) @ self._lengths > _ALARM

    def go_on_after(self, period: int) -> None:
        """Forget the later periods of the last stretch, which the filter will go through again."""
        self.log_odds = np.fmin(self.log_odds[period : period + 1], np.log(_ALARM / self._lengths))
