# Table 5 of Scharth and Kohn (2013). It prints N = 100 for the bootstrap filter, but that column's
# time and optimal N are those of N = 1,000.
kind: likelihood-comparison
title: Bivariate SV, likelihood evaluation at parameters drawn from the proposal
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
training: eis
methods:
  - {method: bf, particles: 1000}
  - {method: eis, particles: 100}
  - {method: peis, particles: 100}
baseline: eis
draws: 100
evaluations: 20
seed: 2013
