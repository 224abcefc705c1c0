"""The free parameters, and what is believed of them before the data.

Searches and samplers work best without bounds, so each parameter is mapped to the whole real line
by a log or a logit, and the prior there gains that map's Jacobian. A prior that a range or an
order cuts short is scaled up to integrate to one, or the marginal likelihood would be too low.

    priors          from text such as `beta(20,1.5)` to a density
    space           the map, and the prior on the real line
    specification   from what the user fixes and frees to a `Space`
"""
