"""What the public functions' docstrings share: parameters, and the data of an example."""

import inspect
from collections.abc import Callable
from string import Template
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

_SHARED = {
    "data": """
        data : result of `read`, list, array, Series or DataFrame
            A row for each period, a column for each series, and NaN for what is missing. Keywords
            that were given to `read` stand in for those that you leave out here.
        """,
    "model": """
        model : str or subclass of Model
            A name from `peis models`, such as "sv", or "FILE.py:NAME", or your own class.
        """,
    "parameters": """
        parameters : dict of float
            Each parameter's value. Optional ones, such as `nu` and `rho`, are off unless given.
        """,
    "unknowns": """
        priors : dict of str, optional
            Priors in place of the model's own, such as `{"phi": "beta(20,1.5)"}`.
        fixed : dict of float, optional
            Parameters that are held at these values, and not estimated.
        estimate : list of str, optional
            Optional parameters to estimate as well, such as `["nu", "rho"]`.
        """,
    "method": """
        method : str, default "peis"
            What estimates the likelihood: a name from `peis models`, such as "eis" or "bf".
        """,
    "fit": """
        fit : {"auto", "quartic", "quadrature", "regression", "grid"}, optional
            How the importance density is fitted. The default, "auto", chooses and checks one.
        """,
    "covariates": """
        covariates : DataFrame or list of str, optional
            Columns in the mean, or a count's log mean. Column A brings the parameter `beta_A`. They
            are matched to pandas data by index, to a file by date, and otherwise by position. Names
            are enough for columns of the data's own file or DataFrame.
        variance_covariates : DataFrame or list of str, optional
            Likewise in an SV model's log variance, with the parameters `gamma_A`.
        lags : int, default 0
            How many past values of y join the covariates, as `lag1` and so on.
        exposure : Series, array or str, optional
            One column that multiplies a count's mean.
        """,
    "values": """
        input : {"returns", "prices", "log-prices", "auto"}
            What the values are. Prices become percent log returns, and "returns" are taken as they
            stand. With "auto", a model of returns recognises prices, and others take the values.
        demean : bool, default False
            Whether to subtract the series' mean.
        zeros : {"auto", "rounded", "missing", "exact"}, optional
            What a zero return means. By default it is a small one that was rounded to zero.
        """,
    "out": """
        out : str or Path, optional
            A folder for the results, tables and figures. Without it, nothing is written.
        overwrite : bool, default False
            Whether to discard another run that the folder holds.
        """,
    "simulated": """
        >>> import peis_cli
        >>> truth = {"c": 0, "phi": 0.9, "sigma2": 0.1}
        >>> y = peis_cli.simulate("sv", truth, n=100).y
        """,
    "seed": """
        seed : int, default 2013
            The seed of every random stream. The numbers do not depend on the workers.
        """,
    "workers": """
        jobs : int, optional
            Worker processes. By default all cores are used, if the work repays it.
        progress : callable or False, optional
            Called as `progress(stage, done, total)`. By default, slow work shows a bar in a
            terminal or a notebook. False shows none.
        """,
}


def documented(function: Function) -> Function:
    """Write out each `$name` in the function's docstring."""
    texts = {name: inspect.cleandoc(text).rstrip() for name, text in _SHARED.items()}
    function.__doc__ = Template(inspect.getdoc(function) or "").substitute(texts)
    return function
