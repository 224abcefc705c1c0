"""The particle pass: the paper's Algorithm 2, which with other densities is every filter too.

Each period, a particle's ordinary log weight grows by log p(y_t | x_t) + log p/q (x_t | x_{t-1}).
Its forward weight is that times the look-ahead psi_{t+1}(x_t), a guess at how well it will explain
the data to come. When the forward weights grow uneven, the particles are resampled by them. The
estimate is the product of the mean forward weights at each resampling and at the end. It is
unbiased for any density, any positive look-ahead and any threshold.

    records          what a particle carries;  draws: its random numbers
    steps            the steps of one period;  resampling
    particle_pass    the loop through the periods
    smoothing        paths drawn backward through a pass
"""
