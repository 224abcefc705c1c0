import numpy as np
from scipy.special import gammaln

from peis_cli import Model, parameter


class Counts(Model):
    c = parameter(prior="normal(0,2)")
    phi = parameter(-1, 1, prior="uniform(0,1)")

    def log_measurement(self, y, x):
        return y[0] * (self.c + x[0]) - np.exp(self.c + x[0]) - gammaln(y[0] + 1)

    def transition_mean(self, y, x):
        return [self.phi * x[0]]

    def transition_covariance(self):
        return [0.1]

    def initial_covariance(self):
        return [0.1 / (1 - self.phi**2)]

    def observe(self, x, rng):
        return [rng.poisson(np.exp(self.c + x[0]))]
