import numpy as np
import pytest

from peis_cli.inference.mixture.pilot import economical
from peis_cli.inference.parameters.specification import make_space
from peis_cli.inference.target import Target, log_targets
from peis_cli.likelihood.densities.gaussian import quadrature
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV
from peis_cli.models.simulation import simulate
from peis_cli.runs.pool import Pool
from tests.cases import observed

COVARIANCE = np.diag([0.15, 0.3, 0.2]) ** 2


def _target(sigma2=0.04):
    values = {"c": 0, "phi": 0.95, "sigma2": sigma2}
    y = simulate(SV(**values), 1000, np.random.default_rng(0)).y
    space = make_space(SV, y, {}, {})
    return Target(space, observed(y), choose_method(space.any_model())), space.point(values)


def _estimates(target, points, numbers=range(10)):
    return log_targets(target.at(points, (1,), numbers))


def test_predicted_clouds_save_most_rounds_and_change_no_estimate_much(monkeypatch):
    target, centre = _target()
    guided, rounds, forward = target.guided(centre, COVARIANCE), [], quadrature.forward
    points = np.random.default_rng(0).multivariate_normal(centre, COVARIANCE, 10)
    monkeypatch.setattr(quadrature, "forward", lambda *a: rounds.append(1) or forward(*a))
    warm, warm_rounds = _estimates(guided, points), len(rounds)
    assert warm == pytest.approx(_estimates(target, points), abs=0.005)
    assert warm_rounds < (len(rounds) - warm_rounds) / 3
    assert (_estimates(guided, points[::-1], range(10)[::-1]) == warm[::-1]).all()


def test_a_useless_prediction_gives_the_estimate_of_a_fresh_fit():
    target, centre = _target()
    guided, points = target.guided(centre, COVARIANCE), np.tile(centre, (10, 1))
    guided.guide.moments[:] = np.nan
    assert (_estimates(guided, points) == _estimates(target, points)).all()


@pytest.mark.parametrize(("sigma2", "fit"), [(0.01, "quadrature"), (0.5, "quartic")])
def test_the_gaussian_density_is_taken_only_where_it_is_precise_enough(sigma2, fit):
    target, centre = _target(sigma2)
    assert economical(target, np.tile(centre, (24, 1)), (1,), Pool(1), 25).method.fit.kind == fit
