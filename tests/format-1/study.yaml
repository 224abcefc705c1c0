model: sv
parameters: {c: 0, phi: 0.95, sigma2: 0.05}
n: 30
methods: [bf, eis, peis]
particles: 16
trajectories: 2
evaluations: 2
