"""Covariates: what is known in each period beside y, as one vector z.

Covariates make a subclass of a model, in which each vector of coefficients has become ordinary
parameters. So what searches, samples and stores parameters needs to know nothing of them.

    design       which covariates there are, and their places in z
    subclass     the model that has them
    rows         each period's z, from the data's columns and from y's lags
    regression   priors, starting values and coordinates that suit the covariates' units
    stored       how a run records them
"""
