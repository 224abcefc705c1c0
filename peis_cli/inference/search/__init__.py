"""The top of the likelihood or of the posterior.

Resampling makes a particle estimate jump as the parameters move, so it cannot be differentiated.
Plain EIS with the same random numbers at every point is continuous, and Newton's method can climb
it. The curvature at the top gives the first proposal its scale, and a maximum its standard errors.

    newton    Newton's method on any function, with a round's differences in one batch
    mode      the continuous likelihood, and where its search starts and stops
    maximum   `--algorithm ml`: the estimates, with their sampling and simulation errors
"""
