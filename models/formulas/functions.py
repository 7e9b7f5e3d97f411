"""The functions of the rate grammar that SymPy lacks, or has in too slow a form."""

import operator

import sympy
from sympy import Expr


class _Flat(sympy.Function):
    """Constant between its jumps."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


class Step(_Flat):
    """1 where the argument is positive, else 0: the slope of `min` and `max`."""


# SymPy's own Min and Max compare every pair of arguments symbolically, which takes seconds.
class Lesser(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Expr:
        second = Step(self.args[0] - self.args[1])
        return second if argindex == 2 else 1 - second


class Greater(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Expr:
        second = Step(self.args[1] - self.args[0])
        return second if argindex == 2 else 1 - second


class Comparison(_Flat):
    """1 where it holds, else 0."""

    @classmethod
    def eval(cls, left: Expr, right: Expr) -> Expr | None:
        if left.is_Number and right.is_Number and sympy.nan not in (left, right):
            holds = operator.lt if cls is Below else operator.le
            return sympy.Integer(int(bool(holds(left, right))))
        return None


class Below(Comparison):
    pass


class AtMost(Comparison):
    pass


class Both(_Flat):
    pass


class Either(_Flat):
    pass


class Choice(sympy.Function):
    """The second argument where the first holds, else the third."""

    @classmethod
    def eval(cls, condition: Expr, chosen: Expr, otherwise: Expr) -> Expr | None:
        if condition.is_Number or chosen == otherwise:
            return otherwise if condition.is_zero else chosen
        return None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Choice(self.args[0], int(argindex == 2), int(argindex == 3))


class Floor(_Flat):
    pass


class Remainder(sympy.Function):
    """With the sign of the divisor."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.One if argindex == 1 else -Floor(self.args[0] / self.args[1])


# Where their two arguments cross, a rate has a corner or a jump.
SWITCHES = (Lesser, Greater, Comparison)

FUNCTION_NAMES = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.sin: "sin",
    sympy.cos: "cos",
    Lesser: "min",
    Greater: "max",
    Step: "step",
    Floor: "floor",
    Remainder: "mod",
    Below: "below",
    AtMost: "at_most",
    Both: "both",
    Either: "either",
    Choice: "choice",
}
