# Table 4 of Scharth and Kohn (2013), whose standard deviations 0.15 and 0.05 are squared here.
title: Bivariate SV with a stochastic correlation
model: bivariate-sv
parameters:
  c_1: 0
  phi_1: 0.98
  sigma2_1: 0.0225
  c_2: 0
  phi_2: 0.98
  sigma2_2: 0.0225
  c_3: 1
  phi_3: 0.99
  sigma2_3: 0.0025
n: [2500, 5000, 10000]
methods: [bf, apf0, eis, peis]
baseline: eis
particles: 50
trajectories: 500
evaluations: 20
seed: 2013
