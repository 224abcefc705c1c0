"""State space models, each written once in plain arithmetic.

A model gives the density of y_t given a hidden state x_t, and the mean and covariance of the next
state. Its methods use only operators and NumPy's functions, so the same lines run on numbers to
simulate, on arrays to forecast, and on symbols to be compiled. A user's model is no different from
a built-in one.

    base, declarations   what a model is, and its parameters
    catalogue            a model by its name; `user_file` loads a user's
    factor_sv, bivariate_sv, counts, linear_gaussian
                         the built-in models; `volatility` has what the SV ones share
    symbols              how their parameters are typeset
    shocks, covariates   the laws of the state's shocks, and what else a period knows
    observations         the data, as every estimator takes them
    calls                calling a method, with z or without
    covariances, form    roots of covariances that may be singular or move, and what a model reads
    checks, identity     trying a model before a run, and knowing it again afterwards
    simulation           trajectories drawn from a model
"""
