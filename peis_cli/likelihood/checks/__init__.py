"""Whether a fit can be trusted, and what `auto` takes in its place if it cannot.

A density that misses a jump or a mode gives estimates that agree with each other and are all too
low. Only an independent calculation can show that. A check has random streams of its own and
none of its estimates is ever a result, so what is estimated afterwards is still unbiased.

    choice           `settle` runs the check, and gives the method to use with any warnings
    one_state        the check against the grid's own sum
    hidden_crash     what either check would miss where a gap may hide a crash
    several_states   the check against independent estimators
    pilot            the estimates that a check makes
    stretches        a long series, taken a part at a time
"""
