"""SBML's MathML as SymPy expressions of the rate grammar."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from xml.etree.ElementTree import Element

import sympy
from sympy import Expr, Symbol

from models.errors import InputError, quoted
from models.formulas.expression import constant, power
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

TIME = Symbol("t")
_MAX_NODES = 100_000
_CONSTANTS = {"pi": math.pi, "exponentiale": math.e, "true": 1.0, "false": 0.0}
_OPPOSITES = {"lt": "geq", "leq": "gt", "eq": "neq", "and": "or"}
_OPPOSITES |= {b: a for a, b in _OPPOSITES.items()}
_RELATIONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "lt": Below,
    "leq": AtMost,
    "gt": lambda a, b: Below(b, a),
    "geq": lambda a, b: AtMost(b, a),
    "eq": lambda a, b: Both(AtMost(a, b), AtMost(b, a)),
    "neq": lambda a, b: Either(Below(a, b), Below(b, a)),
}


def _floor(x: Expr) -> Expr:
    return x - Remainder(x, 1)


def _quotient(a: Expr, b: Expr) -> Expr:
    return a * power(b, sympy.S.NegativeOne)


_FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "plus": sympy.Add,
    "times": sympy.Mul,
    "minus": lambda a, b=None: -a if b is None else a - b,
    "divide": _quotient,
    "power": power,
    "exp": sympy.exp,
    "ln": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": lambda x: sympy.sin(x) / sympy.cos(x),
    "sinh": lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    "cosh": lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    # Bounded, so that the exponential cannot overflow.
    "tanh": lambda x: 1 - 2 / (sympy.exp(Lesser(2 * x, 100)) + 1),
    "abs": lambda x: Greater(x, -x),
    "floor": _floor,
    "ceiling": lambda x: -_floor(-x),
    "min": lambda *values: reduce(Lesser, values),
    "max": lambda *values: reduce(Greater, values),
    "log": lambda x, base=10.0: _quotient(sympy.log(x), sympy.log(base)),
    "root": lambda x, degree=None: power(x, _quotient(sympy.S.One, degree or sympy.Integer(2))),
}


def unsupported(feature: str) -> InputError:
    return InputError(f"This SBML file uses {feature}, which cannot be imported.")


class MathML:
    """Elements have no namespace in their tags. `functions` are the file's own, as `lambda`s."""

    def __init__(self, functions: Mapping[str, Element], names: Mapping[str, Expr]) -> None:
        self._functions, self._names, self._nodes = functions, names, 0

    def of(
        self, holder: Element, own: Mapping[str, Expr] | None = None, condition: bool = False
    ) -> Expr:
        """The formula inside `holder`. Names that are its `own` hide the file's."""
        content = holder.find("math/*")
        if content is None:
            raise InputError(f"In the SBML file, one <{holder.tag}> has no formula.")
        try:
            return (self._condition if condition else self._value)(content, own or {})
        except InputError:
            raise
        except (TypeError, ValueError, IndexError, ArithmeticError):
            raise InputError(
                f"In the SBML file, the formula of one <{holder.tag}> is faulty."
            ) from None

    def _value(self, node: Element, own: Mapping[str, Expr]) -> Expr:
        self._nodes += 1
        if self._nodes > _MAX_NODES:
            raise InputError(
                f"With functions written out, the formulas have over {_MAX_NODES:,} parts."
            )
        text = (node.text or "").strip()
        if node.tag == "cn":
            second = (node[0].tail or "").strip() if len(node) else ""
            if node.get("type") == "rational":
                return constant(float(text) / float(second))
            return constant(float(f"{text}e{second}" if second else text))
        if node.tag == "ci":
            if text not in own and text not in self._names:
                raise InputError(f"The SBML file uses {quoted(text)}, which has no value there.")
            return own[text] if text in own else self._names[text]
        if node.tag in _CONSTANTS:
            return constant(_CONSTANTS[node.tag])
        if node.tag == "csymbol" and _meaning(node) == "time":
            return TIME
        if node.tag == "semantics":
            return self._value(node[0], own)
        if node.tag == "piecewise":
            otherwise = node.find("otherwise/*")
            value = sympy.S.Zero if otherwise is None else self._value(otherwise, own)
            for chosen, holds in reversed(node.findall("piece")):
                value = Choice(self._condition(holds, own), self._value(chosen, own), value)
            return value
        if node.tag != "apply":
            raise unsupported(quoted(_meaning(node)))
        head, *rest = node
        if head.tag in (*_OPPOSITES, "not"):
            return Choice(self._condition(node, own), 1, 0)
        qualifiers = [part[0] for part in rest if part.tag in ("logbase", "degree")]
        rest = [part for part in rest if part.tag not in ("logbase", "degree")] + qualifiers
        if head.tag != "ci" and head.tag not in _FUNCTIONS:
            raise unsupported(f"the function {quoted(_meaning(head))}")
        values = [self._value(part, own) for part in rest]
        if head.tag != "ci":
            return _FUNCTIONS[head.tag](*values)
        function = self._functions.get((head.text or "").strip())
        if function is None:
            raise InputError(f"The SBML file calls {quoted(head.text)}, which it does not define.")
        arguments = [(name.text or "").strip() for name in function.findall("bvar/ci")]
        return self._value(function[-1], dict(zip(arguments, values, strict=True)))

    def _condition(self, node: Element, own: Mapping[str, Expr], negated: bool = False) -> Expr:
        kind = node[0].tag if node.tag == "apply" else ""
        if kind == "not":
            return self._condition(node[1], own, not negated)
        if kind not in _OPPOSITES:
            return _RELATIONS["eq" if negated else "neq"](self._value(node, own), sympy.S.Zero)
        kind = _OPPOSITES[kind] if negated else kind
        if kind in ("and", "or"):
            parts = [self._condition(part, own, negated) for part in node[1:]]
        else:
            sides = [self._value(part, own) for part in node[1:]]
            parts = [_RELATIONS[kind](a, b) for a, b in pairwise(sides)]
        return reduce(Either if kind == "or" or (negated and kind != "and") else Both, parts)


def _meaning(node: Element) -> str:
    return node.get("definitionURL", node.tag).rpartition("/")[2]
