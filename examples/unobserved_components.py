"""Stock and Watson's (2007) model of inflation: a trend and noise, each with moving variance.

    y_t ~ N(trend_t, exp(h_t))
    trend_{t+1} ~ N(trend_t, exp(g_t))
    h_{t+1} ~ N(h_t, gamma^2),  g_{t+1} ~ N(g_t, gamma^2)

The state is (trend, h, g). They fix gamma at 0.2, for quarterly inflation in percent a year.

peis smooth inflation.csv --model examples/unobserved_components.py:UCSV --param gamma=0.2
"""

import numpy as np

from peis_cli import Model, Real, Vector, parameter


class UCSV(Model):
    gamma = parameter(0, prior="exponential(0.2)", meaning="sd of the log variances' shocks")

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        return -0.5 * (np.log(2 * np.pi) + x[1] + (y[0] - x[0]) ** 2 * np.exp(-x[1]))

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        return x

    def transition_covariance(self, y: Vector, x: Vector) -> Vector:
        return [np.exp(x[2]), self.gamma**2, self.gamma**2]

    def initial_mean(self) -> Vector:
        return [0.0, -1.0, -1.0]

    def initial_covariance(self) -> Vector:
        return [100.0, 1.0, 1.0]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [x[0] + np.exp(x[1] / 2) * rng.standard_normal()]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"trend": x[0], "noise_size": np.exp(x[1] / 2), "step_size": np.exp(x[2] / 2)}
