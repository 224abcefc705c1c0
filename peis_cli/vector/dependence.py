"""Which inputs a piece of plain arithmetic reads, and which of them it is not affine in."""

from peis_cli.vector.arithmetic import Operand, Real

_NONE: frozenset[int] = frozenset()


class Dependence(Operand):
    """Stands for a value, and knows only what that value depends on."""

    def __init__(
        self, inputs: frozenset[int] = _NONE, curved: frozenset[int] = _NONE, marked: bool = False
    ) -> None:
        self.inputs, self.curved = inputs, curved
        self.marked = marked  # whether it depends on a marked value, which is not an input

    def primitive(self, name: str, *args: Real) -> Real:
        parts = list(map(dependence, args))
        varies = [bool(part.inputs) for part in parts]
        affine = {
            "multiply": not all(varies),
            "divide": not varies[-1],
            "where": not varies[0],
        }.get(name, name in ("add", "subtract", "negative"))
        inputs = _NONE.union(*(part.inputs for part in parts))
        curved = _NONE.union(*(part.curved for part in parts)) if affine else inputs
        return Dependence(inputs, curved, any(part.marked for part in parts))


def dependence(value: Real) -> Dependence:
    """That of a result, which may be a mere number."""
    return value if isinstance(value, Dependence) else Dependence()
