"""What the data say about the state: in hindsight, at the time, and ahead.

A smoothed value is given all of the data. P-EIS's particles have seen the future, so paths drawn
back through them give it. A filtered value is given only the data so far, and needs a filter of its
own. A forecast simulates the model onward from the ends of the smoothed paths. With a posterior,
each of the three is averaged over draws of the parameters.

    run, settings   `smooth`: what was asked, and its folder
    states          the independent batches of work, and their pooled table
    filtering       the filter;  stretches: its particles;  restarts: P-EIS, whenever it is worn
    one_step        each period's log score, PIT and quantiles;  cells, far_tail: their integrals
    diagnostics     the tests of those;  baseline: a simple rival for returns
    backtest        predictions in real time;  comparison: runs against each other
    watch           jumps that the filter has no particle for
    forecast        the periods ahead
    quantities      the states and the model's signals, and the statistics of their draws
"""
