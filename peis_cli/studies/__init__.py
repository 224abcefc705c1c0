"""The paper's experiments, and users' own in the same form, each described by a config file.

An estimator is judged by its variance times its time, since doubling the particles halves the one
and doubles the other. A config is checked whole before any work, and resolved to a *plan*, which
`run.json` stores. The runner then computes the rows that the plan calls for.

    config        from YAML and flags to typed settings, with the line of any fault
    simulation    Tables 1 to 4: many simulated trajectories at fixed parameters
    application   Tables 5 to 8: one data set, with the parameters unknown
    paper         the paper's own figures, to set beside ours
"""
