"""The proposal: the density from which the samplers draw parameters.

Importance sampling works when the proposal resembles the posterior and has heavier tails. MitISEM
builds one as a mixture of Student's t densities. It draws from the mixture so far, weights the
draws by the estimated posterior, refits to them, and adds a component where the weights are
largest. A poor proposal makes the answers noisier, but never moves what they converge to.

    density    the mixture, and its fit to weighted draws
    funnel     a change of variables, for the spread that grows as a persistence nears 1
    mitisem    the rounds that grow it
    training   from the mode to a stored proposal
    pilot      the fit and the number of particles to go on with
"""
