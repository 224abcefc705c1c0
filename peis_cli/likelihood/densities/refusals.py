"""The reasons that several densities have for not serving a model."""

from peis_cli.models.base import Model
from peis_cli.models.covariances import MAX_READ, is_reduced, moves


def needs_gaussian_shocks(model: Model, instead: str) -> str | None:
    """The `refusal` of a density that serves no other law."""
    if model._shocks.gaussian:
        return None
    return f"needs Gaussian state shocks. With {model._shocks.parameter} use {instead}."


def needs_small_regular_state(model: Model, instead: str) -> str | None:
    """The `refusal` of a density that unrolls the covariances and inverts them."""
    if not is_reduced(model):
        return None
    return (
        f"needs at most {MAX_READ} states, with covariances that are not singular. Use {instead}."
    )


def needs_plain_model(model: Model, instead: str) -> str | None:
    """The `refusal` of one that also takes the transition's covariance for a constant."""
    if moves(model):
        return f"needs a transition_covariance that takes no arguments. Use {instead}."
    return needs_small_regular_state(model, instead)
