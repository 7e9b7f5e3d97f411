"""Expressions compiled to straight-line Python that runs on any kind of number.

The generated text holds only made-up variable names and operators. No name or numeral from
a model file appears in it.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import sympy
from sympy import Expr, Symbol

from models.errors import InputError
from models.formulas.expression import is_divisor
from models.formulas.functions import FUNCTION_NAMES

# The time, and the time as conditions on it alone see it. The solver holds the second still
# between two switches, so that no step lands on the wrong side of one.
TIME, SWITCH_TIME = sympy.Dummy("t"), sympy.Dummy("t")


class Evaluator(Protocol):
    def __call__(self, state: Any, time: Any = ..., switch_time: Any = ..., /) -> list[Any]: ...


_VALUE = re.compile(r"\bv\d+")


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """A kind of number: how to make one from a float, and its functions by name."""

    number: Callable[[Any], Any]
    functions: Mapping[str, Callable[..., Any]]


class Program:
    """`outputs` as a function of the state, with what depends on parameters alone done once.

    A state variable in `logged` is passed as its logarithm. Times that are not passed are 0.
    """

    def __init__(
        self,
        outputs: Sequence[Expr],
        state: Sequence[Symbol],
        parameters: Sequence[Symbol],
        logged: Collection[int] = (),
    ) -> None:
        self._names: dict[Expr, str] = {s: f"x{i}" for i, s in enumerate(state)}
        self._names |= {s: f"p{i}" for i, s in enumerate(parameters)}
        self._names |= {TIME: "xt", SWITCH_TIME: "xs", sympy.S.Zero: "c0"}
        self._constants = [0.0]
        self._once: list[str] = []
        self._each = [f"x{i} = from_log(x{i})" for i in sorted(logged)]
        results = ", ".join([self._name(output) for output in outputs])
        *each, results = _inlined([*self._each, results])
        lines = [
            "def bind(p, c):",
            f" [{_series('p', len(parameters))}] = p",
            f" [{_series('c', len(self._constants))}] = c",
            *(f" {line}" for line in self._once),
            " def evaluate(x, xt=c0, xs=c0):",
            f"  [{_series('x', len(state))}] = x",
            *(f"  {line}" for line in each),
            f"  return [{results}]",
            " return evaluate",
        ]
        self._code = compile("\n".join(lines), "<model>", "exec")
        self._binders: dict[Arithmetic, tuple[Callable[..., Evaluator], list[Any]]] = {}

    def bind(self, parameters: Sequence[Any], arithmetic: Arithmetic) -> Evaluator:
        if arithmetic not in self._binders:
            scope: dict[str, Any] = {"__builtins__": {}, **arithmetic.functions}
            exec(self._code, scope)
            self._binders[arithmetic] = scope["bind"], list(map(arithmetic.number, self._constants))
        binder, constants = self._binders[arithmetic]
        return binder(map(arithmetic.number, parameters), constants)

    def _name(self, node: Expr) -> str:
        """The variable that holds `node`; a repeated subexpression is computed once."""
        if node not in self._names:
            self._names[node] = self._constant(node) if not node.args else self._assign(node)
        return self._names[node]

    def _constant(self, node: Expr) -> str:
        if not (node.is_extended_real and node.is_finite):
            raise InputError("A rate has no real value: it divides by zero or roots a negative.")
        self._constants.append(float(node))
        return f"c{len(self._constants) - 1}"

    def _assign(self, node: Expr) -> str:
        if node.is_Add:
            added = [self._name(t) for t in node.args if not _is_negated(t)]
            taken = [self._name(-t) for t in node.args if _is_negated(t)]
            return self._line("-".join(["+".join(added), *taken]), added + taken)
        if node.is_Mul or is_divisor(node):
            return self._product(sympy.Mul.make_args(node))
        operands = [self._name(argument) for argument in node.args]
        call = "power" if node.is_Pow else FUNCTION_NAMES.get(node.func)
        if call is None:
            raise InputError("A rate has no real value for positive numbers of people.")
        return self._line(f"{call}({', '.join(operands)})", operands)

    def _product(self, factors: Sequence[Expr]) -> str:
        above = [self._name(f) for f in factors if not is_divisor(f)] or [self._name(sympy.S.One)]
        below = [self._name(f.base**-f.exp) for f in factors if is_divisor(f)]
        fixed = [name for name in above if not _varies(name)]
        if 1 < len(fixed) < len(above):
            above = [self._line("*".join(fixed), fixed), *filter(_varies, above)]
        return self._line("/".join(["*".join(above), *below]), above + below)

    def _line(self, code: str, operands: Sequence[str]) -> str:
        varies = any(map(_varies, operands))
        lines = self._each if varies else self._once
        name = f"{'v' if varies else 'k'}{len(lines)}"
        lines.append(f"{name} = {code}")
        return name


def _inlined(lines: list[str]) -> list[str]:
    """A value that is used once is worked out where it is used, which saves storing it."""
    uses = Counter(_VALUE.findall("\n".join(lines)))
    waiting: dict[str, str] = {}
    kept = []
    for line in lines:
        full = _VALUE.sub(lambda name: waiting.pop(name[0], name[0]), line)
        name, _, code = full.partition(" = ")
        # Short ones only, since Python limits how deeply brackets nest.
        if code and uses[name] == 2 and len(code) < 150:
            waiting[name] = f"({code})"
        else:
            kept.append(full)
    return kept


def _series(letter: str, count: int) -> str:
    return ", ".join(f"{letter}{i}" for i in range(count))


def _varies(name: str) -> bool:
    return name[0] in "xv"


def _is_negated(term: Expr) -> bool:
    return bool(term.is_Mul and term.args[0] == -1)
