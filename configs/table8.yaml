# Table 8 of Scharth and Kohn (2013). The bootstrap filter takes most of the time: a method may
# have `iterations` of its own, or be run apart with --methods.
kind: mcmc-comparison
title: Bivariate SV, inefficiencies of particle Metropolis-Hastings
model: bivariate-sv
# Without --data, n days are simulated at these parameters: the posterior means of Table 6.
# With --data, series 1 is GE and series 2 is IBM.
parameters:
  c_1: 0.687
  phi_1: 0.993
  sigma2_1: 0.013
  c_2: 0.736
  phi_2: 0.961
  sigma2_2: 0.069
  c_3: 0.987
  phi_3: 0.975
  sigma2_3: 0.019
n: 5797
priors:
  c_1: normal(0,1)
  phi_1: uniform(0,1)
  sigma2_1: inverse_gamma(2.5,0.035)
  c_2: normal(0,1)
  phi_2: uniform(0,1)
  sigma2_2: inverse_gamma(2.5,0.035)
  c_3: normal(0,1)
  phi_3: uniform(0,1)
  sigma2_3: inverse_gamma(2.5,0.0075)
fit: regression
samples: 32
methods:
  - {label: walk-bf, algorithm: pmmh, method: bf, particles: 5000}
  - {label: walk-eis, algorithm: pmmh, method: eis, particles: 300}
  - {label: walk-peis, algorithm: pmmh, method: peis, particles: 50}
  - {label: bf, algorithm: pimh, method: bf, particles: 5000, training: eis}
  - {label: eis, algorithm: pimh, method: eis, particles: 300, training: eis}
  - {label: peis, algorithm: pimh, method: peis, particles: 50, training: eis}
  - {label: peis-own, algorithm: pimh, method: peis, particles: 50, training: peis}
iterations: 50000  # the first tenth is the burn-in, unless burn_in is given
seed: 2013
