"""Unbiased estimates of a state space model's likelihood.

The likelihood is an integral over every path of the state. Particles walk through the periods,
each drawn from a *density* q in place of the model's own transition p, and weighted by p/q times
the observation's density. The mean weight estimates the likelihood without bias for any q. Its
variance is small when q is near the state's law given all of the data, those to come included, and
the paper's efficient importance sampling (EIS) is a way to fit such a q.

    methods      the estimators by name, with their settings
    estimator    one estimate: bind the model, fit the density, run the pass
    effort       what estimates cost, and so how many particles to use
    averages     the mean of estimates
    dynamics     the model as kernels see it
    densities    each q with its fit, its draw and its look-ahead
    particles    the one pass that every method runs, and paths drawn back through it
    checks       how `auto` checks the cheap fit, and what it takes in its place
"""
