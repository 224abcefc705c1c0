"""The densities q that particles are drawn from, each with its fit and its look-ahead.

The best q of x_t is the transition times p(y_t | x_t) chi_{t+1}(x_t), where chi_{t+1} is the
likelihood of all later data given x_t. Under it every weight is the same, and the estimate exact.
A filter's density leaves out chi. A fitted one approximates it, going back from the last period.

    base         what a density defines;  catalogue: the fits by name
    refusals     why a density cannot serve a model
    filters      those of the particle filters, which need no fit
    gaussian     the paper's: the transition times the exponential of a quadratic
    quartic      that one, bent by cubic and higher terms
    grid         for one state: chi itself in a table, which misses no jump and no mode
    jumps        for t shocks: a sum of such Gaussians, under which the state can jump
"""
