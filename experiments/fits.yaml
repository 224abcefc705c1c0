# What does the regressions' sampling noise cost? Table 4's model.
title: The regression fit against the quadrature fit
model: bivariate-sv
parameters: {c_1: 0, phi_1: 0.98, sigma2_1: 0.0225, c_2: 0, phi_2: 0.98, sigma2_2: 0.0225,
             c_3: 1, phi_3: 0.99, sigma2_3: 0.0025}
n: 2500
methods:
  - {method: eis, label: EIS S=50, samples: 50}
  - {method: eis, label: EIS S=200, samples: 200}
  - {method: eis, label: EIS quadrature, fit: quadrature}
  - {method: peis, label: P-EIS S=50, samples: 50}
  - {method: peis, label: P-EIS S=200, samples: 200}
  - {method: peis, label: P-EIS quadrature, fit: quadrature}
baseline: EIS S=200
particles: 50
trajectories: 50
evaluations: 20
