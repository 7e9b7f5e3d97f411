"""The kinds of number that a model's compiled rates run on."""

import cmath
import decimal
import math
from decimal import Decimal
from typing import Any

import numpy as np

from models.formulas.program import Arithmetic

FLOATS = Arithmetic(
    float,
    {
        "from_log": math.exp,
        "exp": math.exp,
        "log": math.log,
        "power": math.pow,
        "min": min,
        "max": max,
        "step": lambda x: float(x > 0),
    },
)

ARRAYS = Arithmetic(
    np.asarray,
    {
        "from_log": np.exp,
        "exp": np.exp,
        "log": np.log,
        "power": np.power,
        "min": np.minimum,
        "max": np.maximum,
        "step": lambda x: np.heaviside(x, 0),
    },
)

COMPLEX = Arithmetic(
    complex,
    {
        "exp": cmath.exp,
        "log": cmath.log,
        "power": pow,
        "min": lambda a, b: b if a.real > b.real else a,
        "max": lambda a, b: b if b.real > a.real else a,
        "step": lambda x: float(x.real > 0),
    },
)

# Between waves the infected can fall to 1e-744 people, which no float holds. Decimals have
# practically no limit on the exponent, so the same rates stay exact at any depth.
WIDE_CONTEXT = decimal.Context(prec=19, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_LN10 = math.log(10)


def wide_exp(logarithm: Any) -> Decimal:
    decades, rest = divmod(float(logarithm), _LN10)
    return Decimal(math.exp(rest)).scaleb(int(decades))


def wide_log(value: Decimal) -> float:
    decades = value.adjusted()
    return math.log(value.scaleb(-decades)) + decades * _LN10


WIDE = Arithmetic(
    Decimal,
    {
        "from_log": wide_exp,
        "exp": Decimal.exp,
        "log": Decimal.ln,
        "power": pow,
        "min": min,
        "max": max,
        "step": lambda x: Decimal(x > 0),
    },
)


class Occupancy:
    """A headcount of which only one thing is known: EMPTY, or OCCUPIED.

    A rate that evaluates to EMPTY is zero for every size of the occupied compartments.
    """

    def __bool__(self) -> bool:
        return self is OCCUPIED

    def __add__(self, other: Any) -> Any:
        return self or other

    def __sub__(self, other: Any) -> Any:
        return self or -other

    def __neg__(self) -> "Occupancy":
        return self

    def __mul__(self, other: Any) -> "Occupancy":
        return self if other else EMPTY

    def __truediv__(self, other: Any) -> "Occupancy":
        return self

    def __rtruediv__(self, other: Any) -> "Occupancy":
        return OCCUPIED if other else EMPTY

    __radd__ = __rsub__ = __add__
    __rmul__ = __mul__


EMPTY, OCCUPIED = Occupancy(), Occupancy()


def _on_occupancy(function: Any, zero_stays: bool = False) -> Any:
    def apply(*values: Any) -> Any:
        if not any(isinstance(value, Occupancy) for value in values):
            return function(*values)
        if zero_stays and not values[0] and values[-1]:
            return EMPTY
        if any(value is OCCUPIED for value in values):
            return EMPTY if function is min and not all(values) else OCCUPIED
        return function(*(value or 0.0 for value in values))

    return apply


OCCUPANCY = Arithmetic(
    float,
    {name: _on_occupancy(f, zero_stays=name == "power") for name, f in FLOATS.functions.items()},
)
