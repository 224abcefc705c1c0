"""The model and the data, from the arguments that the functions share."""

from uuid import uuid4

from peis_cli.data.arrays import Data, as_series
from peis_cli.data.frames import Given
from peis_cli.data.series import Series
from peis_cli.errors import InputError
from peis_cli.models.base import Model
from peis_cli.models.catalogue import find_model
from peis_cli.models.checks import check_definition
from peis_cli.models.covariates.subclass import with_design


def model_class(model: str | type[Model]) -> type[Model]:
    if isinstance(model, str):
        return find_model(model)
    if not (isinstance(model, type) and issubclass(model, Model)):
        raise InputError(f"the model must be a name or a subclass of Model, not {model!r}.")
    check_definition(model)
    model._revision = uuid4()  # a global variable that it reads may have changed
    return model


def model_and_series(
    data: Data,
    model: str | type[Model],
    input: str,
    demean: bool,
    zeros: str | None,
    horizon: int = 0,
    **others: object,
) -> tuple[type[Model], Series]:
    """The model with its covariates, and its data. It takes all of a function's arguments."""
    given = Given.among(others)
    design = data.design if isinstance(data, Series) else given.design
    kind = with_design(model_class(model), design)
    return kind, as_series(
        data, kind, input=input, demean=demean, zeros=zeros, given=given, future=bool(horizon)
    )
