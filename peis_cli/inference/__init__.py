"""Inference on a model's parameters, from unbiased estimates of its likelihood.

An unbiased estimate may stand in for the likelihood in importance sampling and in
Metropolis-Hastings, and both still target the exact posterior. `run.infer` ties the steps together:

    priors, space      the free parameters, mapped to the real line, and their prior there
    target, trials     likelihood estimates at points of that space, and the record of them
    mode, mitisem      the mode of a smooth likelihood, and a mixture of t densities grown from it
    samplers, chains   IS squared and two Metropolis-Hastings chains; `maximum` for no prior at all
    summary            moments and quantiles with errors, on top of `weights` and `diagnostics`
    store, provenance  the run's folder, and what it records of the model and the data

At given parameters, `loglik` estimates the likelihood, and `states` smooths and forecasts.
"""
