"""The paper's EIS density: the transition times exp(b'd - d'Cd/2), its *kernel*.

Here d is x_t less a centre near the state's likely values, so that no large terms cancel. The
product is Gaussian, and its integral chi_t is again the exponential of a quadratic. Going back from
the last period, b and C are the least squares fit to log p(y_t | x) + log chi_{t+1} over the values
that x_t is likely to take. Those depend on the density, so a fit goes in rounds.

    quadratic     the algebra;  density: the draw and the look-ahead;  mixing: those for t shocks
    projection    the least squares;  recursions: the two sweeps through time
    quadrature    the fit on Gauss-Hermite nodes;  nodes: those
    regression    the fit on random draws (Algorithm 1);  paths: those draws
    shockwise     the density for large states, and for singular or moving covariances
"""
