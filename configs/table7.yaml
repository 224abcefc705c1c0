# Table 7 of Scharth and Kohn (2013). The bootstrap filter takes most of the time: a method may
# have `replications` of its own, or be run apart with --methods.
kind: is2-comparison
title: Bivariate SV, relative time-normalised variances of importance sampling squared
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
  - {label: bf-5000, method: bf, particles: 5000, training: eis}
  - {label: eis-150, method: eis, particles: 150, training: eis}
  - {label: eis-300, method: eis, particles: 300, training: eis}
  - {label: peis-10, method: peis, particles: 10, training: eis}
  - {label: peis-50, method: peis, particles: 50, training: eis}
  - {label: peis-10-own, method: peis, particles: 10, training: peis}
  - {label: peis-50-own, method: peis, particles: 50, training: peis}
baseline: eis-150
draws: 500
replications: 250
seed: 2013
