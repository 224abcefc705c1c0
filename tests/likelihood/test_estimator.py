"""What an estimate depends on."""

import numpy as np
import pytest

from peis_cli.likelihood.estimator import continuous_estimate, evaluate
from peis_cli.likelihood.methods import choose_method
from peis_cli.models.factor_sv import SV, TwoFactorSV
from tests.cases import BASIC, TWO_FACTOR, observed, simulated


def test_an_estimate_does_not_depend_on_the_methods_beside_it():
    model = TwoFactorSV(**TWO_FACTOR, nu_state=10)
    names = ["bf", "eis-partial", "eis-full", "peis-partial", "peis-full", "peis"]
    y, methods = (
        simulated(model, 100),
        [choose_method(model, name, fit=None if name == "bf" else "regression") for name in names],
    )
    together = evaluate(model, observed(y), methods, (1,))
    alone = [evaluate(model, observed(y), [method], (1,))[0].log_likelihood for method in methods]
    assert [estimate.log_likelihood for estimate in together] == alone
    assert len(set(alone)) == 5  # peis means peis-full
    assert together[1].density_seconds == together[3].density_seconds > together[0].density_seconds


@pytest.mark.parametrize("fit", ["quadrature", "quartic"])
def test_eis_with_fixed_random_numbers_is_smooth_in_the_parameters(fit):
    y, grid = simulated(SV(**BASIC), 500), np.linspace(0.97, 0.9701, 9)
    models, method = (
        [SV(**BASIC | {"phi": phi}) for phi in grid],
        choose_method(SV(**BASIC), particles=16, fit=fit),
    )
    values = [continuous_estimate(model, observed(y), method, (1,))[0] for model in models]
    assert np.ptp(values) > 1e-3
    assert abs(np.diff(values, 3)).max() < 1e-7
