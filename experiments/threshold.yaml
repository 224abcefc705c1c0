# Is the paper's threshold of 0.9 a good one? Table 4's model.
title: The resampling threshold
model: bivariate-sv
parameters: {c_1: 0, phi_1: 0.98, sigma2_1: 0.0225, c_2: 0, phi_2: 0.98, sigma2_2: 0.0225,
             c_3: 1, phi_3: 0.99, sigma2_3: 0.0025}
n: 2500
methods:
  - {method: peis, label: at 0.5, threshold: 0.5}
  - {method: peis, label: at 0.8, threshold: 0.8}
  - {method: peis, label: at 0.9, threshold: 0.9}
  - {method: peis, label: at 0.95, threshold: 0.95}
  - {method: peis, label: at 0.99, threshold: 0.99}
baseline: at 0.9
particles: 50
trajectories: 50
evaluations: 20
