"""Rate expressions: text is parsed against a small grammar, straight into SymPy objects."""

import math
import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr

from models.errors import InputError, quoted, unknown

MAX_DEPTH = 30
MAX_EXPONENT = 100
NAME = r"[^\W\d_]\w*"

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME}|\*\*|\S")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "\u00b7": "*"})


class Step(sympy.Function):
    """1 where the argument is positive, else 0: the slope of `min` and `max`."""

    def fdiff(self, argindex: int = 1) -> Expr:
        return sympy.S.Zero


# SymPy's own Min and Max compare every pair of arguments symbolically, which takes seconds.
class Lesser(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Expr:
        second = Step(self.args[0] - self.args[1])
        return second if argindex == 2 else 1 - second


class Greater(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Expr:
        second = Step(self.args[1] - self.args[0])
        return second if argindex == 2 else 1 - second


_FUNCTIONS: dict[str, tuple[Any, Any]] = {
    "exp": (sympy.exp, math.exp),
    "log": (sympy.log, math.log),
    "sqrt": (sympy.sqrt, math.sqrt),
    "min": (Lesser, min),
    "max": (Greater, max),
}
FUNCTION_NAMES = {sympy.exp: "exp", sympy.log: "log", Lesser: "min", Greater: "max", Step: "step"}


def is_divisor(factor: Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp < 0)


def names_in(text: str) -> list[str]:
    """The names that `text` uses, once for each use, without the functions it calls."""
    tokens = _TOKEN.findall(text)
    return [
        token
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False)
        if re.fullmatch(NAME, token) and following != "("
    ]


def parse(text: str, names: Mapping[str, Expr]) -> Expr:
    """The expression that `text` spells, with each name replaced by its entry in `names`."""
    parser = _Parser(_TOKEN.findall(text.translate(_TYPOGRAPHY)), names)
    try:
        expression = parser.sum()
    except OverflowError:
        raise InputError("A number in it is too large.") from None
    if parser.ahead:
        raise InputError(
            f"{quoted(parser.ahead)} is not expected here. Join terms with + - * / or ^."
        )
    return expression


class _Parser:
    """Recursive descent; a power binds tighter than a sign and groups from the right."""

    def __init__(self, tokens: list[str], names: Mapping[str, Expr]) -> None:
        self.tokens = tokens[::-1]
        self.names = names
        self.depth = 0

    @property
    def ahead(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.ahead in wanted else ""

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return _checked(sympy.Add(*terms))

    def product(self) -> Expr:
        factors = [self.signed()]
        while operator := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if operator == "*" else _power(factor, sympy.S.NegativeOne))
        return _checked(sympy.Mul(*factors))

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"It is nested more than {MAX_DEPTH} deep.")
        if sign := self.take("+", "-"):
            value = self.signed() if sign == "+" else -self.signed()
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = _power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Expr:
        if not self.tokens:
            raise InputError("It ends where a name or a number is expected.")
        token = self.tokens.pop()
        if token == "(":
            return self.closed(self.sum())
        if re.match(r"\.?[0-9]", token):
            return _constant(float(token))
        if not re.fullmatch(NAME, token):
            raise InputError(f"{quoted(token)} stands where a name or a number is expected.")
        if self.take("("):
            return self.call(token)
        if token not in self.names:
            raise unknown("name", token, self.names)
        return self.names[token]

    def call(self, name: str) -> Expr:
        if name not in _FUNCTIONS:
            if name in self.names:
                raise InputError(f"Put * between {quoted(name)} and the bracket.")
            raise unknown("function", name, _FUNCTIONS)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        symbolic, numeric = _FUNCTIONS[name]
        several = name in ("min", "max")
        if not (2 <= len(arguments) <= 5 if several else len(arguments) == 1):
            raise InputError(f"{name} takes {'two to five values' if several else 'one value'}.")
        if all(argument.is_Number for argument in arguments):
            try:
                return self.closed(_constant(numeric(*map(float, arguments))))
            except ValueError:
                raise InputError(f"{name}({float(arguments[0]):g}) has no value.") from None
        value = arguments[0] if several else symbolic(arguments[0])
        for argument in arguments[1:]:
            value = symbolic(value, argument)
        return self.closed(value)

    def closed(self, value: Expr) -> Expr:
        if not self.take(")"):
            found = f", found {quoted(self.ahead)}" if self.ahead else ""
            raise InputError(f"A closing bracket is missing{found}.")
        return _checked(value)


def _constant(value: float) -> Expr:
    if not abs(value) < 1e300:
        raise OverflowError
    return (
        sympy.Integer(int(value))
        if value == int(value) and abs(value) < 1e9
        else sympy.Float(value)
    )


def _power(base: Expr, exponent: Expr) -> Expr:
    # Constants are folded as floats: as exact integers, 9^9^9 would never finish.
    if exponent.is_Number:
        if base.is_zero and exponent < 0:
            raise InputError("It divides by zero.")
        if base.is_Number:
            if base < 0 and not exponent.is_Integer:
                raise InputError("A negative number has no fractional power.")
            return _constant(math.pow(base, exponent))
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"An exponent may be at most {MAX_EXPONENT}.")
    return _checked(base**exponent)


def _checked(value: Expr) -> Expr:
    coefficient = value.as_coeff_Mul()[0]
    if not abs(coefficient) < 1e300 or (coefficient.is_Rational and coefficient.q > 1e300):
        raise OverflowError
    return value
