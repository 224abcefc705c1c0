# Table 1 of Scharth and Kohn (2013). The paper gives no c; the variances do not depend on it.
title: Two-factor SV with leverage and Student's t returns (nu = 10)
model: two-factor-sv
parameters:
  c: 0
  phi_1: 0.995
  phi_2: 0.9
  sigma2_1: 0.005
  sigma2_2: 0.03
  rho_1: -0.2
  rho_2: -0.5
  nu: 10
n: [2500, 5000, 10000]
methods: [bf, sisr2, apf0, eis, peis]
baseline: eis
particles: 50
trajectories: 500
evaluations: 20
seed: 2013
