# The quartic density beside the paper's P-EIS, on Table 4's model.
title: The quartic density on the model of Table 4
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
methods:
  - {method: peis, label: P-EIS}
  - {method: peis, label: P-EIS quadrature, fit: quadrature}
  - {method: peis, label: P-EIS quartic, fit: quartic}
baseline: P-EIS
particles: 50
trajectories: 20
evaluations: 20
