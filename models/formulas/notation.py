"""Names and formulas as mathematicians write them, in LaTeX or in Unicode."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import sympy
from sympy import Expr

from models.formulas.expression import is_divisor
from models.formulas.functions import FUNCTION_NAMES, AtMost, Below, Both, Choice, Either
from models.model import Model

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
    " upsilon phi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
_GREEK = {
    name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}")
    for case, names in (("SMALL", _NAMES), ("CAPITAL", _CAPITALS))
    for name in names.split()
} | {"vartheta": "ϑ", "varphi": "φ", "varepsilon": "ε"}
_INFIX = (Below, AtMost, Both, Either)
_COMMANDS = {"phi": "varphi", "epsilon": "varepsilon"}  # the shapes that the Unicode letters have


def symbol(name: str) -> tuple[str, str]:
    """The letter and the subscript: `gamma_A` is γ and A, `r1` is r and 1."""
    base, subscript = _split(name)
    return _GREEK.get(base, base), _GREEK.get(subscript, subscript)


def _split(name: str) -> tuple[str, str]:
    base, _, subscript = name.partition("_")
    numbered = re.fullmatch(r"(\D+)(\d+)", name)
    if numbered and not subscript:
        return numbered[1], numbered[2]
    return base, subscript.replace("_", ",")


class Unicode:
    """Writes a model's expressions with parameters before compartments, each in file order.

    Subscripts come out as `_{…}`, for the caller to lower.
    """

    minus, times = "−", " "
    between = (" < ", " ≤ ", " and ", " or ")

    def __init__(self, model: Model) -> None:
        names = (*model.parameters, *model.file.definitions, *model.compartments)
        self._rank = {name: rank for rank, name in enumerate(names)}
        self._rank |= {f"{name}*": self._rank[name] for name in model.compartments}
        self._parameters = len(model.parameters)

    def name(self, name: str) -> str:
        base, subscript = symbol(name)
        return f"{base}_{{{subscript}}}" if subscript else base

    def brackets(self, text: str) -> str:
        return f"({text})"

    def fraction(self, above: str, below: Sequence[Expr]) -> str:
        several = len(below) > 1 or below[0].is_Add
        return f"{above}/{self.brackets(self._factors(below)) if several else self(below[0])}"

    def power(self, base: Expr, exponent: Expr) -> str:
        return f"{self._tight(base)}^{self._tight(exponent)}"

    def call(self, name: str, arguments: str) -> str:
        return name + self.brackets(arguments)

    def choice(self, condition: str, chosen: str, otherwise: str) -> str:
        return self.call("if", f"{condition}, {chosen}, {otherwise}")

    def number(self, value: float) -> str:
        return f"{value:.10g}"

    def sum(self, terms: Iterable[Expr]) -> str:
        """The terms in the order given."""
        text = ""
        for term in terms:
            negative = not term.is_Add and term.could_extract_minus_sign()
            written = self(-term if negative else term)
            if negative:
                text += f" {self.minus} {written}" if text else f"{self.minus}{written}"
            else:
                text += f" + {written}" if text else written
        return text or "0"

    def __call__(self, node: Expr) -> str:
        if node.is_Symbol:
            return self.name(node.name)
        if node.is_Add:
            return self.sum(self._terms(node))
        if node.could_extract_minus_sign():
            return self.sum([node])
        if not node.args:
            return self.number(float(node))
        if node.is_Mul or is_divisor(node):
            factors = sympy.Mul.make_args(node)
            below = [f.base**-f.exp for f in factors if is_divisor(f)]
            above = [f for f in factors if not is_divisor(f)]
            if not below:
                return self._factors(above)
            return self.fraction(self._numerator(above), below)
        if node.is_Pow:
            return self.power(node.base, node.exp)
        if node.func is Choice:
            return self.choice(*map(self, node.args))
        if node.func in _INFIX:
            sides = (self.brackets(self(a)) if a.func is Either else self(a) for a in node.args)
            return self.between[_INFIX.index(node.func)].join(sides)
        return self.call(FUNCTION_NAMES[node.func], ", ".join(map(self, node.args)))

    def _numerator(self, factors: Sequence[Expr]) -> str:
        return self._tight(factors[0]) if len(factors) == 1 else self._factors(factors)

    def _factors(self, factors: Sequence[Expr]) -> str:
        if len(factors) == 1:
            return self(factors[0])
        ordered = sorted(factors, key=self._order)
        return (
            self.times.join(self.brackets(self(f)) if f.is_Add else self(f) for f in ordered) or "1"
        )

    def _tight(self, node: Expr) -> str:
        return (
            self.brackets(self(node)) if node.is_Add or node.is_Mul or node.is_Pow else self(node)
        )

    def _terms(self, node: Expr) -> list[Expr]:
        """Those that add come first; in a Lyapunov function, each compartment's stay together."""
        starred = any(s.name.endswith("*") for s in node.free_symbols)

        def order(term: Expr) -> tuple[object, ...]:
            place = self._order(term)
            compartment = place[2][-1:] if starred else []
            return compartment, term.could_extract_minus_sign(), starred * len(place[2]), place

        return sorted(node.args, key=order)

    def _order(self, node: Expr) -> tuple[bool, bool, list[int], str]:
        ranks = sorted(self._rank.get(s.name, len(self._rank)) for s in node.free_symbols)
        return (
            bool(ranks) and ranks[-1] >= self._parameters,
            bool(node.is_Add or node.is_Function),
            ranks,
            str(node.func),
        )


class Latex(Unicode):
    minus, times = "-", r"\,"
    between = (" < ", r" \le ", r" \text{ and } ", r" \text{ or } ")

    def name(self, name: str) -> str:
        starred = name.endswith("*")
        base, subscript = map(self._word, _split(name.removesuffix("*")))
        return base + (f"_{{{subscript}}}" if subscript else "") + ("^{*}" if starred else "")

    def brackets(self, text: str) -> str:
        return rf"\left({text}\right)"

    def fraction(self, above: str, below: Sequence[Expr]) -> str:
        return rf"\dfrac{{{above}}}{{{self._factors(below)}}}"

    def power(self, base: Expr, exponent: Expr) -> str:
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self(base)}}}"
        return f"{{{self._tight(base)}}}^{{{self(exponent)}}}"

    def call(self, name: str, arguments: str) -> str:
        return rf"\operatorname{{{name}}}{self.brackets(arguments)}"

    def number(self, value: float) -> str:
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", super().number(value))

    def choice(self, condition: str, chosen: str, otherwise: str) -> str:
        rows = rf"{chosen} & \text{{if }} {condition} \\ {otherwise} & \text{{otherwise}}"
        return rf"\left\{{\begin{{array}}{{ll}} {rows} \end{{array}}\right\}}"

    def matrix(self, matrix: sympy.Matrix) -> str:
        rows = r" \\[4pt] ".join(" & ".join(map(self, row)) for row in matrix.tolist())
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"

    def _numerator(self, factors: Sequence[Expr]) -> str:
        return self._factors(factors)

    def _word(self, word: str) -> str:
        if word in _GREEK:
            return f"\\{_COMMANDS.get(word, word)} "
        return rf"\mathit{{{word}}}" if len(word) > 1 else word
