"""Reading a system of equations as a paper prints it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from models.errors import InputError, in_place, quoted
from models.formulas.expression import names_in, parse
from models.matching import matched
from models.numerals import parse_number
from simulation.importing.draft import Draft, Flow
from simulation.importing.notation import WORD, Names, key_of, plain

MAX_CHARACTERS = 20_000
_NAME = rf"({WORD}) ?(?:\( ?t ?\))?"
_SLOPE = re.compile(
    rf"\(*d ?{_NAME}\)? ?/ ?\(?d ?t[) ]*|\(*d\)? ?/ ?\(?dt[) ]*\(?{_NAME}\)?|({WORD}) ?' ?(?:\( ?t"
    r" ?\))?"
)
_START = re.compile(rf"({WORD}) ?\( ?0 ?\)")
_UNIT = re.compile(
    r"(?<=[0-9)]) *\(?((people|persons|individuals|cases) ?)?((per |/ ?)day|days? ?\^"
    r" ?\(?-1\)?|days?|people|persons|individuals)\)?$"
)


@dataclass(frozen=True)
class _Statement:
    line: int
    left: str
    right: str

    def place(self) -> str:
        return f"line {self.line} ({quoted(self.left)})"


def read_equations(text: str) -> Draft:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"The equations may be at most {MAX_CHARACTERS:,} characters long.")
    slopes, starts, values = _sorted(list(_statements(text)))
    draft = Draft("Pasted equations", from_equations=True)
    names = Names([*slopes, *values], slopes)
    meanings: dict[str, Expr] = {}
    for kind, statements in (("'", slopes), ("", values), ("(0)", starts)):
        for name, statement in statements.items():
            with in_place(statement.place()):
                meanings[name + kind] = _meaning(statement.right, names, bool(kind))
    used = {s.name for key, one in meanings.items() if "(" not in key for s in one.free_symbols}
    for name in values:
        own = next((c for c in slopes if key_of(name) == f"{key_of(c)}0" and c not in starts), "")
        if own and name not in used:
            if (
                own == "R"
                and meanings[name] != 0
                and not any(f"{c}0" in map(key_of, values) for c in slopes if c != "R")
            ):
                raise InputError(
                    f"Is {quoted(name)} the starting value of R? If so, write R(0); if not, leave"
                    " it out."
                )
            meanings[f"{own}(0)"] = meanings[name]
        if meanings[name].free_symbols:
            draft.definitions[name] = meanings[name]
        else:
            draft.parameters[name] = _number(meanings[name], name)
    for name in names.undeclared.values():
        if name == "N":
            draft.definitions[name] = sympy.Add(*(Symbol(c) for c in slopes if c in used))
            draft.total_guessed = True
        elif name == "pi" and any(m.has(sympy.sin, sympy.cos) for m in meanings.values()):
            draft.notes.append("π is taken as 3.14159. Give it a value if it is a parameter.")
        else:
            draft.parameters[name] = None
    for name in slopes:
        start = meanings.get(f"{name}(0)")
        draft.initial[name] = None if start is None else _start(name, start, meanings, slopes)
    draft.flows = flows_of({name: meanings[f"{name}'"] for name in slopes}, draft)
    return draft


def flows_of(slopes: dict[str, Expr], draft: Draft) -> list[Flow]:
    """Each term that leaves one equation, matched with where it arrives."""
    names = list(draft.initial)
    state = list(map(Symbol, names))

    def attempt(kept: set[str]) -> list[Flow]:
        opened = {Symbol(n): meaning for n, meaning in draft.definitions.items() if n not in kept}
        equations, varying = dict(slopes), {*state, Symbol("t")}
        for _ in range(min(len(draft.definitions), 12)):
            equations = {name: slope.xreplace(opened) for name, slope in equations.items()}
            varying |= {Symbol(n) for n, m in draft.definitions.items() if m.has(*varying)}
        values = {Symbol(name): value or 0.0 for name, value in draft.parameters.items()}
        terms = {names.index(name): sympy.Add.make_args(slope) for name, slope in equations.items()}
        return [
            (None if a is None else names[a], None if b is None else names[b], rate)
            for (a, b), rate in matched(terms, state, list(varying), values).items()
        ]

    # A definition may be written out in one equation and not in the next.
    totals = {
        name
        for name, meaning in draft.definitions.items()
        if set(meaning.args) <= set(state) and meaning.is_Add
    }
    attempts = [
        attempt(kept)
        for kept in ({*draft.definitions}, totals)[: 1 + (len(totals) < len(draft.definitions))]
    ]
    return max(attempts, key=lambda flows: sum(None not in flow[:2] for flow in flows))


def _statements(text: str) -> Iterator[_Statement]:
    joined: list[tuple[int, str]] = []
    for number, raw in enumerate(text.splitlines(), 1):
        for line in plain(re.sub(r"(#|//|(?<![0-9\\])(?<![0-9] )%).*", "", raw)).splitlines():
            line = re.sub(
                r"(?:\s\s|[,.;]\s*|(?<=[^\W\d])\s)\([0-9]+(\.[0-9]+)?[a-z]?\)\s*$", "", line
            )
            line = re.sub(r"^\s*(\([0-9.]+\)|\((?=\s*d\w+/dt\s*=)|where\b|with\b|and\b)", "", line)
            line = " ".join(
                line.replace(":=", "=").replace("<-", "=" if "=" not in line else "<-").split()
            )
            going_on = joined and (
                re.match(r"[-+*/=)]", line) or re.search(r"[-+*/=(]$", joined[-1][1])
            )
            if going_on:
                joined[-1] = joined[-1][0], f"{joined[-1][1]} {line}"
            elif re.search(r"(?<![<>])=", line):
                joined.append((number, line))
            elif re.search(r"[-+*/^(0-9]", line) and not line.endswith(":"):
                raise InputError(
                    f"Line {number} has no “=”: {quoted(line)}. Complete it, or put # before it."
                )
    for number, line in joined:
        for statement in re.split(
            r"(?:;|,? and |,)(?=[^,;=()]*(?:\( ?[0t] ?\))? ?(?<![<>])=)", line
        ):
            *lefts, right = (part.strip() for part in re.split(r"(?<![<>])=", statement))
            if len(right) > 2000:
                raise InputError(f"Line {number} is longer than 2,000 characters.")
            yield from (_Statement(number, left, right.rstrip(",.; ")) for left in lefts)


def _sorted(statements: list[_Statement]) -> list[dict[str, _Statement]]:
    """The equations, the starting values, and the other values and definitions, by name."""
    kinds: list[dict[str, _Statement]] = [{}, {}, {}]
    for statement in statements:
        for kind, pattern in zip(kinds, (_SLOPE, _START, re.compile(_NAME)), strict=True):
            if found := pattern.fullmatch(statement.left):
                name = next(filter(None, found.groups()))
                if key_of(name) in map(key_of, kind):
                    raise InputError(
                        f"Line {statement.line} gives {quoted(statement.left)} a second time."
                    )
                kind[name] = statement
                break
        else:
            raise InputError(
                f"Line {statement.line} begins with {quoted(statement.left)}. Write dS/dt = …,"
                " S' = …, S(0) = … or beta = …."
            )
    slopes, starts, values = kinds
    if not slopes:
        raise InputError(
            "No equation was found. Write one for each compartment, as in dS/dt = -beta S I."
        )
    spelled = {key_of(name): name for name in slopes}
    for name in [n for n in values if key_of(n) in spelled]:
        starts.setdefault(name, values.pop(name))
    for name, statement in starts.items():
        if key_of(name) not in spelled:
            values.setdefault(name if name != "N" else "N0", statement)
    return [
        slopes,
        {spelled[key_of(n)]: s for n, s in starts.items() if key_of(n) in spelled},
        values,
    ]


def _meaning(text: str, names: Names, count: bool) -> Expr:
    text = _START.sub(
        lambda m: m[0] if m[1] in ("exp", "sin", "cos") else m[1], _UNIT.sub("", text)
    )
    if re.fullmatch(r"-?[0-9][0-9 .,]*%?", text):
        return sympy.Float(
            parse_number(text.rstrip("% "), count=count and "," in text)
            / (100 if "%" in text else 1)
        )
    formula = names.formula(text)
    return parse(formula, {name: Symbol(name) for name in names_in(formula)})


def _number(value: Expr, name: str) -> float:
    if not (value.is_number and value.is_real):
        raise InputError(f"{quoted(name)} cannot be worked out from the values given.")
    return float(value)


def _start(
    name: str, start: Expr, meanings: dict[str, Expr], slopes: dict[str, _Statement]
) -> float:
    """One starting value may be given by others, as in S(0) = N - I(0)."""
    for _ in range(6):
        known = {
            s: meanings.get(f"{s.name}(0)" if s.name in slopes else s.name, s)
            for s in start.free_symbols
        }
        start = start.xreplace(known)
    return _number(start, f"{name}(0)")
