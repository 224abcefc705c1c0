"""Stock and Watson's (2007) model of inflation: a trend and noise, each with moving variance.

    y_t ~ N(trend_t, exp(h_t))
    trend_{t+1} ~ N(trend_t, exp(g_t))
    h_{t+1} ~ N(h_t, gamma^2),  g_{t+1} ~ N(g_t, gamma^2)

The state is (trend, h, g). They fix gamma at 0.2, for quarterly inflation in percent a year.

Given h and g the trend is Gaussian, so `Integrated` carries its Kalman filter in its place. That
has the same likelihood, and estimates it far better, but cannot smooth the trend.

peis smooth inflation.csv --model examples/unobserved_components.py:UCSV --param gamma=0.2
peis infer inflation.csv --model examples/unobserved_components.py:Integrated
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


class Integrated(UCSV):
    """The state is the trend's predicted mean, h, g, and the log of its predicted variance."""

    def log_measurement(self, y: Vector, x: Vector) -> Real:
        variance = np.exp(x[3]) + np.exp(x[1])
        return -0.5 * (np.log(2 * np.pi * variance) + (y[0] - x[0]) ** 2 / variance)

    def transition_mean(self, y: Vector, x: Vector) -> Vector:
        gain = 1 / (1 + np.exp(x[1] - x[3]))
        return [x[0] + gain * (y[0] - x[0]), x[1], x[2], np.log(gain * np.exp(x[1]) + np.exp(x[2]))]

    def transition_covariance(self, y: Vector, x: Vector) -> Vector:
        return [0, self.gamma**2, self.gamma**2, 0]

    def initial_mean(self) -> Vector:
        return [0.0, -1.0, -1.0, np.log(100)]

    def initial_covariance(self) -> Vector:
        return [0.0, 1.0, 1.0, 0.0]

    def observe(self, x: Vector, rng: np.random.Generator) -> Vector:
        return [x[0] + np.sqrt(np.exp(x[3]) + np.exp(x[1])) * rng.standard_normal()]

    def signals(self, x: Vector) -> dict[str, Real]:
        return {"noise_size": np.exp(x[1] / 2), "step_size": np.exp(x[2] / 2)}
