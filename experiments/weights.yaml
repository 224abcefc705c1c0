# Does it matter which weights decide the resampling? Table 2's model.
title: Forward against ordinary resampling weights
model: two-factor-sv
parameters: {c: 0, phi_1: 0.995, phi_2: 0.9, sigma2_1: 0.005, sigma2_2: 0.03,
             rho_1: -0.2, rho_2: -0.5, nu: 100}
n: 2500
methods:
  - {method: peis, label: forward}
  - {method: peis, label: ordinary, weights: ordinary}
  - {method: eis, label: never}
  - bf
baseline: forward
particles: 50
trajectories: 50
evaluations: 20
