"""Recording a calculation as a list of instructions, which the browser can run without `eval`.

Registers hold the inputs, then the constants, then each instruction's result. An instruction is
three numbers: its place in `OPERATIONS`, and its two operands' registers.
"""

from collections.abc import Callable, Sequence
from typing import Any

from models.formulas.program import Arithmetic

# `gate(a, b)` is b where a is not 0, and otherwise 0, even if b has no value.
OPERATIONS = ("add", "sub", "mul", "div", "power", "min", "max", "below", "gate")
OPERATIONS += ("exp", "log", "sin", "cos", "floor")  # type: ignore[assignment]


def _operation(name: str) -> Callable[..., Any]:
    def record(a: Any, b: Any = 0.0) -> Any:
        zero = [not isinstance(x, Value) and x == 0 for x in (a, b)]
        if name in ("add", "sub") and zero[1]:
            return a
        if name == "add" and zero[0]:
            return b
        if (name in ("mul", "gate") and any(zero)) or (name == "div" and zero[0]):
            return 0.0
        return Value(name, a, b)

    return record


def _reflected(name: str) -> Callable[..., Any]:
    return lambda a, b: _operation(name)(b, a)


class Value:
    """The result of an operation, or an input if it has none."""

    __array_ufunc__ = None

    def __init__(self, operation: str = "", *operands: Any) -> None:
        self.operation, self.operands = operation, operands

    def __neg__(self) -> Any:
        return 0.0 - self

    __add__ = __radd__ = _operation("add")
    __mul__ = __rmul__ = _operation("mul")
    __sub__, __rsub__ = _operation("sub"), _reflected("sub")
    __truediv__, __rtruediv__ = _operation("div"), _reflected("div")


below, gate, floor, maximum, log = map(_operation, ("below", "gate", "floor", "max", "log"))


def choice(holds: Any, chosen: Any, otherwise: Any) -> Any:
    return gate(holds, chosen) + gate(1 - holds, otherwise)


RECORDED = Arithmetic(
    lambda number: number,
    {name: _operation(name) for name in OPERATIONS}
    | {
        "step": lambda x: below(0.0, x),
        "mod": lambda a, b: a - b * floor(a / b),
        "at_most": lambda a, b: 1 - below(b, a),
        "both": _operation("min"),
        "either": maximum,
        "choice": choice,
    },
)


def tape(inputs: Sequence[Value], outputs: Sequence[Any]) -> dict[str, Any]:
    """Only what the outputs need, each operation once."""
    names: dict[Any, tuple[str, int]] = {value: ("input", n) for n, value in enumerate(inputs)}
    constants: list[float] = []
    code: dict[tuple[Any, ...], int] = {}
    waiting = list(outputs)
    while waiting:
        value = waiting[-1]
        if value not in names and not isinstance(value, Value):
            names[value] = "constant", len(constants)
            constants.append(float(value))
        elif value not in names:
            if missing := [operand for operand in value.operands if operand not in names]:
                waiting += missing
                continue
            instruction = value.operation, *(names[operand] for operand in value.operands)
            names[value] = "result", code.setdefault(instruction, len(code))
        waiting.pop()
    first = {"input": 0, "constant": len(inputs), "result": len(inputs) + len(constants)}
    return {
        "inputs": len(inputs),
        "constants": constants,
        "code": [
            number
            for name, *operands in code
            for number in (OPERATIONS.index(name), *(first[kind] + n for kind, n in operands))
        ],
        "outputs": [first[kind] + n for kind, n in map(names.__getitem__, outputs)],
    }
