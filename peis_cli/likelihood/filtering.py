"""Filtered means. They need a filter of their own, since P-EIS's particles have seen the future."""

from collections.abc import Callable

import numpy as np

from peis_cli.likelihood.dynamics import bind, new_periods
from peis_cli.likelihood.methods import choose_method
from peis_cli.likelihood.particle_pass import ParticlePass
from peis_cli.models.base import Model
from peis_cli.seeds import StreamName

_STRETCH = 32  # periods at a time, so that their particles stay in the processor's cache


def filtered_means(
    model: Model,
    y: np.ndarray,
    function: Callable[[np.ndarray], np.ndarray],
    particles: int,
    name: StreamName,
) -> np.ndarray:
    """E(function(x_t) | y_1..t), with a row for each output and a column for each period.

    `function` maps an array of shape (states, ...) to one of shape (outputs, ...). Once the filter
    has lost every particle, the means are NaN.
    """
    method = choose_method(
        model, "bf" if "nu_state" in model.values else "sisr2", particles=particles
    )
    run, means = ParticlePass(bind(model, y), method, new_periods(y), len(y), name), []
    for _ in range(0, len(y), _STRETCH):
        history = run.advance(_STRETCH, record=True)
        log_weight = history["log_weight"].reshape(len(history), -1)
        with np.errstate(all="ignore"):
            weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
            x = np.moveaxis(history["x"], 2, 0).reshape(-1, *weight.shape)
            values = function(np.where(weight > 0, x, 0))
            mean = np.einsum("kti,ti->kt", values, weight) / weight.sum(axis=1)
        means.append(mean if np.isfinite(run.log_likelihood) else mean * np.nan)
    return np.concatenate(means, axis=1)
