# The quartic density beside the paper's P-EIS, on Table 1's model.
title: The quartic density on the model of Table 1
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
methods:
  - {method: peis, label: P-EIS}
  - {method: peis, label: P-EIS quadrature, fit: quadrature}
  - {method: peis, label: P-EIS quartic, fit: quartic}
baseline: P-EIS
particles: 50
trajectories: 20
evaluations: 20
