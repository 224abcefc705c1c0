"""A filter's particles over a stretch of periods."""

from typing import NamedTuple, Self

import numpy as np

WORN, USELESS = 1.6, 2.0
"""Moves, in standard deviations: effective sample sizes of 8% and 2%."""


class Filtered(NamedTuple):
    """Weighted particles for a stretch of periods, each given the data up to its own."""

    x: np.ndarray  # (states, periods, particles)
    law: np.ndarray  # likewise: the next state's mean, and its covariance's root if that moves
    weight: np.ndarray  # (periods, particles), normalised
    log_score: np.ndarray  # (periods,). As `of` leaves it, it is the log of the weights' sum.
    doubtful: bool = False  # whether P-EIS was run here, and failed to give particles to trust

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, history: np.ndarray, size: int) -> Self:
        weight, law = history["log_weight"].copy(), history["transition_mean"]
        if history["transition_root"].size:
            law = np.concatenate([law, history["transition_root"]], axis=2)
        weight = weight.reshape(len(history), -1)
        x, law = (f.transpose(2, 0, 1, 3).reshape(-1, *weight.shape) for f in (history["x"], law))
        x, law, weight = x[..., :size], law[..., :size], weight[:, :size]
        weight -= (peak := weight.max(axis=1, keepdims=True))
        total = np.exp(weight, out=weight).sum(axis=1, keepdims=True)
        if not weight.min() > 0:  # such particles may have overflowed
            x, law = np.where(weight > 0, x, 0), np.where(weight > 0, law, 0)
        weight *= 1 / total
        return cls(x, law, weight, (peak + np.log(total))[:, 0])

    def during(self, periods: slice) -> "Filtered":
        x, law = self.x[:, periods], self.law[:, periods]
        return Filtered(x, law, self.weight[periods], self.log_score[periods])

    def moments(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Each period's mean and sd of values that have the shape (..., periods, particles)."""
        mean = np.einsum("...tp,tp->...t", values, self.weight)
        apart = values - mean[..., None]
        variance = np.einsum("...tp,...tp,tp->...t", apart, apart, self.weight)
        return {"mean": mean, "sd": variance**0.5}

    def moves(self) -> np.ndarray:
        """How far each period's weights have moved the state, in standard deviations."""
        squares = np.einsum("tp,tp->t", self.weight, self.weight)
        return abs(np.log(self.weight.shape[1] * squares)) ** 0.5


def systematic(weight: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Resample each row of normalised weights: `count` indices for each."""
    rows, size = weight.shape
    first = np.arange(rows)[:, None]
    points = first + (np.arange(count) + rng.random((rows, 1))) / count
    return (weight.cumsum().searchsorted(points) - first * size).clip(0, size - 1)
