"""`read`, which is the commands' reader."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from peis_cli.api.arguments import checked
from peis_cli.api.docstrings import documented
from peis_cli.data import reader
from peis_cli.data.data_file import DataFile
from peis_cli.data.frames import Given
from peis_cli.data.layout import source
from peis_cli.data.series import INPUTS
from peis_cli.data.zeros import ZEROS
from peis_cli.errors import InputError, check_choice

_AWAITING_A_MODEL = (
    *("input", "demean", "zeros"),
    *("covariates", "variance_covariates", "lags", "exposure"),
)


@checked
@documented
def read(
    path: str | Path,
    *,
    column: str | Sequence[str] | None = None,
    select: str | None = None,
    dates: str = "auto",
    decimal: str = "auto",
    input: str = "auto",
    demean: bool = False,
    zeros: str | None = None,
    covariates: str | Sequence[str] | None = None,
    variance_covariates: str | Sequence[str] | None = None,
    lags: int = 0,
    exposure: str | None = None,
) -> DataFile:
    """Read a file as the commands do, for any function to take as its `data`.

    That function treats prices just as its command would: a model of returns gets percent log
    returns, and any other model gets the values as they stand.

    Parameters
    ----------
    path : str or Path
        A text file or a workbook as it was downloaded, or "example:eur-usd".
    column : str or list of str, optional
        The series, by name or by position from 1. By default, the closes or the only numbers.
    select : str, optional
        "COLUMN=VALUE", to keep one security of a file that stacks several.
    dates : {"auto", "dmy", "mdy", "ignore"}
        How to read the dates.
    decimal : {"auto", "point", "comma"}
        The decimal mark.
    $values
    covariates, variance_covariates : list of str, optional
        Columns for the model's mean, and for an SV model's log variance.
    lags : int, default 0
        How many past values of y join the covariates.
    exposure : str, optional
        The column that multiplies a count's mean.

    Returns
    -------
    DataFile
        Its `frame` has the file's values as a DataFrame, and `warnings` the reader's doubts.

    Examples
    --------
    >>> import peis_cli
    >>> data = peis_cli.read("example:eur-usd")
    >>> data.frame["USD"].head(3).tolist()
    [1.1789, 1.179, 1.1743]
    """
    later = {key: value for key, value in locals().items() if key in _AWAITING_A_MODEL}
    check_choice("input", input, INPUTS)
    check_choice("zeros", zeros or "auto", ZEROS)
    if (named := Given.among(later)).values():
        raise InputError("read takes only the names of columns. Give others with the model.")
    layout = None if column is None else str(column), select, dates, decimal
    name, content = source.load(path)
    parse = partial(reader.parse, name, content, *layout)
    return DataFile(parse, parse(None, named.design.columns), later)
