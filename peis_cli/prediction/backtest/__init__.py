"""How a model would have forecast: each period predicted from the periods before it alone.

The posterior given the data before a period is a few hundred draws of the parameters, each with a
filter. A period's predictive law is the mixture of theirs. Its observation then multiplies each
draw's weight by that draw's predictive density, which makes the next posterior. When the weights
have thinned, the parameters are drawn afresh from the data so far. So the log scores add up to the
difference of two log marginal likelihoods. With fixed parameters all the draws are the same.

    run, settings   what was asked, and the folder
    draws           the parameters, given the data so far
    sequence        the walk through the periods, a block at a time
    result          the table of predictions and its tests, stored and read again
"""
