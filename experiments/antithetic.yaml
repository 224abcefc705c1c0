# What do antithetic pairs gain in the pass? Table 2's model.
title: With and without antithetic pairs
model: two-factor-sv
parameters: {c: 0, phi_1: 0.995, phi_2: 0.9, sigma2_1: 0.005, sigma2_2: 0.03,
             rho_1: -0.2, rho_2: -0.5, nu: 100}
n: 2500
methods:
  - {method: peis, label: P-EIS pairs}
  - {method: peis, label: P-EIS singles, antithetic: false}
  - {method: eis, label: EIS pairs}
  - {method: eis, label: EIS singles, antithetic: false}
baseline: P-EIS pairs
particles: 50
trajectories: 50
evaluations: 20
