"""State space models, each written once in plain arithmetic. `base` says what a model is.

Covariates make a subclass of a model, in which each vector of coefficients has become ordinary
parameters. So what searches, samples and stores parameters needs to know nothing of them.

    design       which covariates there are, and their places in a period's vector z
    covariates   that subclass, and each period's z from the data's columns and from y's lags
    calls        calling a method, with z or without
    regression   priors, starting values and coordinates that suit the covariates' units

A covariance may be singular, or depend on the state, so draws are made from its root.

    covariances  those roots;  form: what a model with a large state or such a covariance reads
"""
