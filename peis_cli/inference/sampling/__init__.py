"""Draws from the posterior, and how far to trust them.

Importance sampling squared (IS squared) draws parameters from the proposal, and weights each by
its likelihood estimate times its prior over the proposal. The mean weight estimates the marginal
likelihood. A Metropolis-Hastings chain accepts or rejects each draw instead, and keeps the estimate
that its current draw was accepted with. Either is a function of its trials and its seed, so a run
resumes from its stored trials alone.

    samplers               sequences of trials, through the runner
    quasi_random           IS squared's draws, from independent scramblings of Sobol points
    chains                 the accept-reject steps, and the adaptive random walk
    posterior              from trials to an `Inference`, with its warnings
    summary, diagnostics   moments and quantiles with their errors; inefficiency and R-hat
"""
