"""Rate expressions: text is parsed against a small grammar, straight into SymPy objects."""

import math
import operator
import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy
from sympy import Expr

from models.errors import InputError, quoted, unknown
from models.formulas.functions import (
    AtMost,
    Below,
    Both,
    Choice,
    Either,
    Greater,
    Lesser,
    Remainder,
)

MAX_DEPTH = 30
MAX_EXPONENT = 100
NAME = r"[^\W\d_]\w*"

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME}|\*\*|[<>]=|\S")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "\u00b7": "*", "≤": "<=", "≥": ">="})


_FUNCTIONS: dict[str, tuple[Any, Any]] = {
    "exp": (sympy.exp, math.exp),
    "log": (sympy.log, math.log),
    "sqrt": (sympy.sqrt, math.sqrt),
    "sin": (sympy.sin, math.sin),
    "cos": (sympy.cos, math.cos),
    "mod": (Remainder, operator.mod),
    "min": (Lesser, min),
    "max": (Greater, max),
}


_ARGUMENTS = {
    "min": (2, 5, "two to five values"),
    "max": (2, 5, "two to five values"),
    "mod": (2, 2, "two values"),
}
_CHOICES = ("if", "piecewise")
_COMPARISONS = ("<", "<=", ">", ">=")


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
    if parser.ahead in _COMPARISONS:
        raise InputError("A comparison belongs in a choice, as in if(t < 30, beta, beta / 2).")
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
        while sign := self.take("*", "/"):
            factor = self.signed()
            factors.append(factor if sign == "*" else power(factor, sympy.S.NegativeOne))
        return _checked(sympy.Mul(*factors))

    def signed(self) -> Expr:
        self.deeper()
        if sign := self.take("+", "-"):
            value = self.signed() if sign == "+" else -self.signed()
        else:
            value = self.atom()
            if self.take("^", "**"):
                value = power(value, self.signed())
        self.depth -= 1
        return value

    def atom(self) -> Expr:
        if not self.tokens:
            raise InputError("It ends where a name or a number is expected.")
        token = self.tokens.pop()
        if token == "(":
            return self.closed(self.sum())
        if re.match(r"\.?[0-9]", token):
            return constant(float(token))
        if not re.fullmatch(NAME, token):
            raise InputError(f"{quoted(token)} stands where a name or a number is expected.")
        if self.take("("):
            return self.call(token)
        if token not in self.names:
            raise unknown("name", token, self.names)
        return self.names[token]

    def call(self, name: str) -> Expr:
        if name in _CHOICES:
            return self.closed(self.choice() if name == "if" else self.piecewise())
        if name not in _FUNCTIONS:
            if name in self.names:
                raise InputError(f"Put * between {quoted(name)} and the bracket.")
            raise unknown("function", name, [*_FUNCTIONS, *_CHOICES])
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        symbolic, numeric = _FUNCTIONS[name]
        fewest, most, words = _ARGUMENTS.get(name, (1, 1, "one value"))
        if not fewest <= len(arguments) <= most:
            raise InputError(f"{name} takes {words}.")
        if name == "mod" and arguments[1].is_zero:
            raise InputError("It divides by zero.")
        if all(argument.is_Number for argument in arguments):
            try:
                return self.closed(constant(numeric(*map(float, arguments))))
            except ValueError:
                raise InputError(f"{name}({float(arguments[0]):g}) has no value.") from None
        value = arguments[0] if most > 1 else symbolic(arguments[0])
        for argument in arguments[1:]:
            value = symbolic(value, argument)
        return self.closed(value)

    def choice(self) -> Expr:
        """if(condition, value, otherwise)"""
        parts = [self.condition()]
        while self.take(","):
            parts.append(self.sum())
        if len(parts) != 3:
            raise InputError("Write if(condition, value, otherwise).")
        return Choice(*parts)

    def piecewise(self) -> Expr:
        """piecewise(value, condition, …, otherwise), as in SBML. The first that holds applies."""
        value = self.sum()
        pieces: list[tuple[Expr, Expr]] = []
        while self.take(",") and len(pieces) < MAX_DEPTH:
            pieces.append((self.condition(), value))
            if not self.take(","):
                break
            value = self.sum()
        else:
            if 0 < len(pieces) < MAX_DEPTH:
                for condition, chosen in reversed(pieces):
                    value = Choice(condition, chosen, value)
                return value
        raise InputError(
            f"Write piecewise(value, condition, …, otherwise), with under {MAX_DEPTH} conditions."
        )

    def condition(self) -> Expr:
        """`and` binds tighter than `or`."""
        options = [self.comparison()]
        while word := self.take("and", "or"):
            following = self.comparison()
            options.append(Both(options.pop(), following) if word == "and" else following)
        return reduce(Either, options)

    def comparison(self) -> Expr:
        """A chain such as 10 <= t < 20, or a condition in brackets."""
        if self.bracketed_condition():
            self.tokens.pop()
            self.deeper()
            inner = self.closed(self.condition())
            self.depth -= 1
            return inner
        left, links = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            kind = AtMost if "=" in sign else Below
            links.append(kind(left, right) if "<" in sign else kind(right, left))
            left = right
        if not links:
            raise InputError("A condition compares two things with <, <=, > or >=.")
        return reduce(Both, links)

    def bracketed_condition(self) -> bool:
        """Whether the bracket ahead holds a comparison of its own, outside any function in it."""
        calls: list[bool] = []
        previous = ""
        for token in reversed(self.tokens):
            if token == "(":
                calls.append(previous in _CHOICES)
            elif token == ")" and calls:
                calls.pop()
            if not calls or (token in _COMPARISONS and not any(calls)):
                return bool(calls)
            previous = token
        return False

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"It is nested more than {MAX_DEPTH} deep.")

    def closed(self, value: Expr) -> Expr:
        if not self.take(")"):
            found = f", found {quoted(self.ahead)}" if self.ahead else ""
            raise InputError(f"A closing bracket is missing{found}.")
        return _checked(value)


def constant(value: float) -> Expr:
    if not abs(value) < 1e300:
        raise OverflowError
    return (
        sympy.Integer(int(value))
        if value == int(value) and abs(value) < 1e9
        else sympy.Float(value)
    )


def power(base: Expr, exponent: Expr) -> Expr:
    # Constants are folded as floats: as exact integers, 9^9^9 would never finish.
    if exponent.is_Number:
        if base.is_zero and exponent < 0:
            raise InputError("It divides by zero.")
        if base.is_Number:
            if base < 0 and not exponent.is_Integer:
                raise InputError("A negative number has no fractional power.")
            return constant(math.pow(base, exponent))
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"An exponent may be at most {MAX_EXPONENT}.")
    return _checked(base**exponent)


def _checked(value: Expr) -> Expr:
    coefficient = value.as_coeff_Mul()[0]
    if not abs(coefficient) < 1e300 or (coefficient.is_Rational and coefficient.q > 1e300):
        raise OverflowError
    return value
