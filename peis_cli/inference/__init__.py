"""Inference on a model's parameters, from unbiased estimates of its likelihood.

An unbiased estimate may stand in for the likelihood in importance sampling and in
Metropolis-Hastings, and both still target the exact posterior. Its noise costs only efficiency.
`run.infer` takes the steps in this order:

    settings       what was asked
    parameters     the free parameters as a point on the real line, and their prior there
    target         a trial, which is one likelihood estimate at one such point
    guide          a prediction of each trial's density, which saves most of its fit
    search         the posterior's mode; or, with no prior, the likelihood's maximum
    mixture        a density to propose parameters from, grown outward from the mode
    checking       where `auto` checks its fit, before anything rests on it
    sampling       IS squared or a chain, and the summary of its draws
    result, store  what was found and its folder; `provenance` records the model and the data

`loglik` estimates the likelihood at given parameters, and `weights` handles importance weights.
"""
