"""Reading a system of equations as a paper prints it."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from models.errors import InputError, in_place, quoted
from models.formulas.expression import names_in, parse
from models.matching import matched
from models.numerals import parse_number
from simulation.importing.draft import Draft, Flow
from simulation.importing.notation import WORD, Names, key_of, plain, without_variants

MAX_CHARACTERS = 20_000
_NAME = rf"({WORD}) ?(?:\( ?t ?\))?"
_SLOPE = re.compile(
    rf"[( ]*d ?{_NAME}\)? ?/ ?\(?d ?t[) ]*|\(*d\)? ?/ ?\(?dt[) ]*\(?{_NAME}\)?|({WORD}) ?' ?(?:\("
    r" ?t"
    r" ?\))?"
)
_START = re.compile(rf"({WORD}) ?\( ?0 ?\)")
_UNIT = re.compile(
    r"(?<=[0-9)]) *(\()?(?:(?:people|persons|individuals|cases) ?|(?:per |/ ?)?"
    r"(hour|day|week|month|year|yr|d(?=\^))s?(?: ?\^? ?\(?-1\)?)?)+(?(1)\))(?=\)?$)"
)
_NUMBER = r"[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?"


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
    slopes, starts, values = _sorted(list(_statements(without_variants(text))))
    draft = Draft("Pasted equations", from_equations=True)
    units = {found[2] for one in values.values() if (found := _UNIT.search(one.right))} - {None}
    if len(units := {{"d": "day", "yr": "year"}.get(unit, unit) for unit in units}) > 1:
        raise InputError(
            f"The values are in {' and '.join(f'{u}s' for u in sorted(units))}. Give them all in"
            " one unit."
        )
    draft.notes += [
        f"The values are in {unit}s. One unit is read as a day here; the editor's time_unit can say"
        " otherwise."
        for unit in units - {"day"}
    ]
    names = Names(
        [*slopes, *values], slopes, " ".join(s.right for s in (*slopes.values(), *values.values()))
    )
    meanings: dict[str, Expr] = {}
    for kind, statements in (("'", slopes), ("", values), ("(0)", starts)):
        for name, statement in statements.items():
            with in_place(statement.place()):
                meanings[name + kind] = _meaning(
                    _without_arguments(statement.right, values), names, bool(kind)
                )
    used = {s.name for key, one in meanings.items() if "(" not in key for s in one.free_symbols}
    for name in values:
        own = next((c for c in slopes if key_of(name) == f"{key_of(c)}0" and c not in starts), "")
        if own and name not in used and not (own == "R" and meanings[name].free_symbols):
            if own == "R" and meanings[name] != 0 and not meanings[name].is_zero:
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
    if "N0" in draft.parameters:
        draft.population = draft.parameters["N0"]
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
    # A fraction that a PDF has put on two lines, and R's and Madonna's ways of writing.
    text = re.sub(r"\b(d ?\w+(?:\(t\))?) *\r?\n\s*d ?t\b", "\n\\1/dt", text)
    text = re.sub(r"(?im)^ *(method|starttime|stoptime|dtout|dt)\b(?!/).*", "", text)
    text = re.sub(r"(?im)^ *init (\w+)", r"\1(0)", text)
    if not re.search(r"dt|['′’\u0307]|\\dot", unicodedata.normalize("NFD", text)):
        text = re.sub(r"(?m)^ *d([A-Z]\w*) *(<-|=)", r"\1' =", text)
    for number, raw in enumerate(text.splitlines(), 1):
        for line in plain(
            re.sub(r"(#|//|(?<![0-9\\])(?<![0-9] )%| %(?= *[^\W\d])).*", "", raw)
        ).splitlines():
            line = re.sub(
                r"(?<=[\w).,;])\s*(?<![\w)])\([1-9][0-9]*(\.[0-9]+)?[a-z]?\)\s*$", "", line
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
            elif re.search(r"[-+*/^0-9]|\(\w|^\w{1,2}$", line) and not line.endswith(":"):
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
            right = right.rstrip(",.; ")
            while right.count(")") > right.count("(") and right.endswith(")"):
                right = right[:-1].rstrip(",.; ")
            for left in lefts:
                inverse = re.fullmatch(rf"1 ?/ ?({WORD})", left)
                yield (
                    _Statement(number, inverse[1], f"1/({right})")
                    if inverse
                    else _Statement(number, left, right)
                )


def _sorted(statements: list[_Statement]) -> list[dict[str, _Statement]]:
    """The equations, the starting values, and the other values and definitions, by name."""
    kinds: list[dict[str, _Statement]] = [{}, {}, {}]
    for statement in statements:
        for kind, pattern in zip(
            kinds, (_SLOPE, _START, re.compile(rf"({WORD}) ?(?:\([\w, ]+\))?")), strict=True
        ):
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


def _without_arguments(text: str, values: dict[str, _Statement]) -> str:
    """f(I) is f, where f has been defined in terms of I."""

    def bare(call: re.Match[str]) -> str:
        own = values.get(call[1])
        return (
            f"{call[1]} "
            if own and all(x.strip() in own.right for x in call[2].split(","))
            else call[0]
        )

    return re.sub(rf"({WORD})\(([^\W\d][\w, ]*)\)", bare, text)


def _as_typed(text: str) -> str:
    """A value without its unit, its citation or its range in brackets."""
    text = re.sub(
        rf"^({_NUMBER}[^()]*?) \((?:[0-9.,; ]+|[0-9.]+(?:-| to )[0-9.]+|[a-z"
        rf" ]{{8,}}|fitted|fixed|assumed)\)$",
        r"\1",
        text,
    )
    text = re.sub(rf"^({_NUMBER}) ?\* ?10 ?-([0-9]+)$", r"\1 * 10^(-\2)", _UNIT.sub("", text))
    if re.fullmatch(rf"{_NUMBER}-{_NUMBER}", text):
        raise InputError(f"Is {quoted(text)} a range? Give one value, or put spaces round a minus.")
    if words := re.fullmatch(rf"{_NUMBER} (million|billion)", text):
        return text.replace(words[1], "* 1e6" if words[1] == "million" else "* 1e9")
    return text


def _meaning(text: str, names: Names, count: bool) -> Expr:
    text = _START.sub(lambda m: m[0] if m[1] in ("exp", "sin", "cos") else m[1], _as_typed(text))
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
