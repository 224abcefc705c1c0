# Table 3 of Scharth and Kohn (2013). The paper gives neither c nor nu; they are Table 1's.
title: Two-factor SV with leverage and Student's t return and state shocks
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
  nu_state: 10
n: [2500, 5000, 10000]
methods: [bf, apf0, eis-partial, eis-full, peis-partial, peis-full]
baseline: eis-partial
particles: 50
trajectories: 500
evaluations: 20
seed: 2013
