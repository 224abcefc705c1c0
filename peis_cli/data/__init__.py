"""Users' files and arrays, read into the series that a model takes.

A misread file gives a wrong number that looks right. So each step decides only what the data show,
and refuses what they leave open, naming the flag that settles it. The values are first found as
they stand, and only then does a model matter.

    reader             a file, through all of the steps; `data_file` waits for its model
    layout, spelling   where a file's values are, and what each cell says
    arrays, frames     data and covariates that are given in Python
    raw                the values as they stand, in date order
    series             a model's data, by way of `prices`, `zeros` and `covariates`
    real_time          those data as they were known at the time, for a backtest
    simulated          the covariates of a simulation
    doubts             the warnings, which results keep
"""
