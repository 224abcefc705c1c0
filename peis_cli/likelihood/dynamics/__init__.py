"""A model as the kernels see it.

A user writes four plain methods. A kernel needs more: the covariances in factored form, a density
for a period that lacks some of its values, and to know what depends on what, so that a linear
transition or a constant covariance costs no more than it must. `bind` finds all that out, and puts
it in one `Dynamics`, through which every density and every pass reaches the model.

    base         `Dynamics`, and the `Period` that each table of periods begins with
    binding      `bind`, which rehearses the model on symbols
    covariance   a matrix with its root and its inverse
    gaps         missing and rounded values
    places       the observation's density at many states, for code outside a kernel
    predictive   that density at many values of y, averaged over draws of the state
"""
