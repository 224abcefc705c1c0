"""The Gaussian density for a large state, or a covariance that is singular or that moves.

Write x_t = f + L e, where f is the transition mean, L a root of the covariance and e independent
standard normals. The kernel then tilts e, whose density exists whatever L is. Tilting one shock at
a time needs no inverse and no factorisation: it is the Kalman filter's univariate treatment
(Koopman and Durbin, 2000), applied to the shocks.

A shock whose column of L is the same for every particle is *shared*, and the fit tilts it once. Any
other is a particle's *own*, and is tilted in the pass. Own shocks are drawn first.

The clouds and the regression of log p(y | x) are the quadrature fit's, on the few states that are
read. The rest is a Kalman step through a linear stand-in for the transition. Where the transition
is curved or its covariance depends on the state, the stand-in's error in log chi is regressed on
the nodes too. That is how the data inform a state that only moves a variance.

    density        the draw and the look-ahead
    linearisation  the stand-in and its error, for eight periods at a time
    kalman         the two recursions, in loops over the states
    rounds         one round of the fit
"""
