"""A SymPy expression as text in the rate grammar."""

from sympy import Expr
from sympy.printing.str import StrPrinter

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

_INFIX = {Below: "<", AtMost: "<=", Both: "and", Either: "or"}
_CALLS = {Choice: "if", Lesser: "min", Greater: "max", Remainder: "mod"}


class _Printer(StrPrinter):
    def _print_Float(self, number: Expr) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Expr) -> str:
        return "exp(1)"

    def _print_Function(self, node: Expr) -> str:
        if node.func not in _INFIX:
            return f"{_CALLS.get(node.func, node.func)}({self.stringify(node.args, ', ')})"
        parts = map(self.condition if node.func in (Both, Either) else self._print, node.args)
        return f" {_INFIX[node.func]} ".join(parts)

    def condition(self, node: Expr) -> str:
        if node.is_Number:
            return "0 < 1" if node else "1 < 0"
        return f"({self._print(node)})" if node.func in (Both, Either) else self._print(node)


def written(expression: Expr) -> str:
    return (
        str(_Printer().doprint(expression))
        .replace("**", "^")
        .replace("*", " * ")
        .replace("/", " / ")
    )
