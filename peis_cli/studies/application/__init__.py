"""The paper's Section 5: experiments on one data set, which a config's `kind` selects.

    likelihood-comparison   Table 5: variance, time and the optimal N, at draws from the proposal
    posterior               Table 6: the posterior by IS squared
    is2-comparison          Table 7: time-normalised variances over replications of IS squared
    mcmc-comparison         Table 8: acceptance rates and inefficiencies of particle MCMC

Each of a table's columns has a size of its own, so a dear one can be run smaller, or later.

    config, plan                       the checked config, and what `run.json` records of it
    run, session                       opening the folder, and what the experiments then share
    likelihood, replications, chains   Tables 5, 7 and 8
"""
