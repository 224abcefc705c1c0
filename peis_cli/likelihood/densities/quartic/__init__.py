"""The quartic density: the Gaussian step, bent to suit the place where each particle is.

Nearly all of the Gaussian density's variance comes from forcing log p(y_t | x) + log chi_{t+1} into
one quadratic over the whole cloud, when a step of the state covers only a small part of it. So a
polynomial of degree four or more is fitted, and split into its quadratic projection and a *rest*.
The quadratic gives the usual Gaussian step. Over that step the rest is small, and a Cornish-Fisher
series gives both its effect on chi and a map that bends a normal draw to allow for it.

The weight uses the transition's density and the map's Jacobian, and never chi. The map is
one-to-one and onto, so no error in the series can bias the estimate.

    polynomial    the algebra;  bending: the series and the map
    density       the draw and the look-ahead;  sweep: the fit, in one pass backward
"""
