"""The paper's Section 4: how much each method's estimate varies, and what it costs.

A study simulates trajectories from a model, and estimates each one's log-likelihood several times
by each method. The variance among one trajectory's estimates is the method's noise alone, and the
table averages it over the trajectories.

    config, plan   a checked `Study`, and what its folder records
    trajectories   the simulated data
    run, replay    the estimates that a folder lacks; one of them again
    store          the estimates on disk, in a file for each shard
    summary        variances, times and efficiencies; `results` reads them from a folder
"""
