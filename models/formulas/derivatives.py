"""Derivatives of rates. SymPy's `diff` tidies as it goes, which is too slow for large models."""

import sympy
from sympy import Expr, Symbol


class Gradients:
    """Each expression's derivatives by the given symbols, with shared parts worked out once."""

    def __init__(self, symbols: list[Symbol]) -> None:
        self._known: dict[Expr, dict[int, Expr]] = {
            x: {i: sympy.S.One} for i, x in enumerate(symbols)
        }

    def __call__(self, node: Expr) -> dict[int, Expr]:
        if node not in self._known:
            terms: dict[int, list[Expr]] = {}
            for place, argument in enumerate(node.args):
                inner = self(argument)
                outer = _partial(node, place) if inner else None
                for i, slope in inner.items():
                    terms.setdefault(i, []).append(outer * slope)
            self._known[node] = {i: sympy.Add(*terms[i]) for i in sorted(terms)}
        return self._known[node]


def _partial(node: Expr, place: int) -> Expr:
    """The derivative by one argument, holding the others fixed."""
    if node.is_Add:
        return sympy.S.One
    if node.is_Mul:
        return sympy.Mul(*node.args[:place], *node.args[place + 1 :])
    if node.is_Pow:
        return node * sympy.log(node.base) if place else node.exp * node.base ** (node.exp - 1)
    return node.fdiff(place + 1)
