"""The grid density, for any model with one state.

With one state, chi_t(m) = the integral of p(x | m) p(y_t | x) chi_{t+1}(f(x)) over x is a sum over
points, whatever the shocks, the modes and the transition. On evenly spaced points that sum is exact
to about six digits once they lie about as close as the sd of x_t given x_{t-1} and all of the data.
So one backward recursion gives the best density, and the likelihood itself. The work is in finding
where each period's points must lie, and how close.

    lattice      the points of every period, in blocks of eight
    model        what the model says at each point
    recursions   chi going back, and the state's smoothed law going forward
    survey       what a sweep shows about the range and the spacing
    search       from a wide and coarse grid to a narrow and fine one
    density      the draw, which is unbiased however poor the grid
"""
