kind: likelihood-comparison
model: sv
samples: 16
training: eis
methods: [bf, eis, peis]
particles: 16
draws: 2
evaluations: 2
