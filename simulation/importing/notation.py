"""From mathematics as papers print it to the rate grammar."""

import re
import unicodedata
from collections.abc import Collection, Iterator

from models.errors import InputError, quoted

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma"
_SMALL += " tau upsilon phi chi psi omega"
_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}"): spelled
    for name in _SMALL.split()
    for case, spelled in (("SMALL", name), ("CAPITAL", name.capitalize()))
} | {"ς": "varsigma", "ϑ": "vartheta"}
_SPELLED = "|".join(sorted({*_GREEK.values(), "varphi", "varepsilon"}, key=len, reverse=True))
_ATOM = re.compile(rf"{_SPELLED}|[0-9]+|_|.")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("×·⋅∙∗•", "*") | dict.fromkeys("′’`´", "'")
    | dict.fromkeys("[{", "(") | dict.fromkeys("]}", ")") | dict.fromkeys("∕⁄÷", "/")
    | dict.fromkeys("&$\u200b\u2061", "") | {"\u2062": " ", "∆": "Delta", "∂": "d"}
)  # fmt: skip
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_FUNCTIONS = {"exp", "log", "ln", "sqrt", "sin", "cos", "min", "max", "mod", "if", "piecewise"}
WORD = r"[^\W\d_]\w*"
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{WORD}|\*\*|[<>]=|\S")


def plain(text: str) -> str:
    """Without LaTeX or typography, and with Greek letters spelled out."""
    text = re.sub(f"[{_RAISED}]+", lambda raised: f"^({raised[0]})", text.replace("ϑ", "vartheta"))
    text = re.sub("[₀-₉ₐ-ₜᵢ-ᵥ]+", lambda lowered: f"_{lowered[0]}", text.replace("´", "'"))
    text = re.sub("(.)\u0307", r"\1'", unicodedata.normalize("NFKD", text))
    text = unicodedata.normalize("NFC", text).replace("\\\\", "\n")
    text = re.sub(
        r"\\(begin|end|label|tag)\{[^{}]*\}(\{[lcr]+\})?|\\(left|right)\s*(\\\{|\.)", "", text
    )
    text = re.sub(r"\\(left|right|[bB]igg?[lr]?|nonumber|displaystyle)(?![a-z])|\\[\[\]]", "", text)
    text = re.sub(r"\\(q?quad|[,;:! ])|~", " ", re.sub(r"\\(cdot|times)", "*", text))
    text = re.sub(r"\\(?:mathrm|mathit|text|operatorname)\{([^{}]*)\}", r"\1", text)
    text = re.sub(r"\\dot\s*\{?(\w+)\}?(_\{?\w+\}?)?", r"\1\2'", text)
    text = re.sub(r"_\{([^{}]*)\}", lambda m: "_" + re.sub(r"[\\, ]", "", m[1]) + " ", text)
    for _ in range(6):
        text = re.sub(r"\\[dt]?frac\s*\{([^{}]*)\}\s*\{([^{}]*)\}", r"((\1)/(\2))", text)
        text = re.sub(r"(\^|\\sqrt)\{([^{}]*)\}", r"\1(\2)", text)
    text = re.sub(r"_\\", "_", text).replace("\\", " ").translate(_SIGNS)
    return "".join(_GREEK.get(letter, letter) for letter in text)


def key_of(name: str) -> str:
    """beta_1 and beta1 are one name."""
    return name.replace("_", "")


class Names:
    """Those that have been declared. A formula adds the ones that it is the first to use."""

    def __init__(self, declared: Collection[str], compartments: Collection[str]) -> None:
        self._declared = {key_of(name): name for name in ("t", *declared)}
        self._compartments = compartments
        self.undeclared: dict[str, str] = {}

    def formula(self, text: str) -> str:
        """With * written out, and I(t) as I."""
        text = re.sub(
            r"(\w+) ?\( ?t ?\)", lambda m: m[0] if m[1] in _FUNCTIONS else f"{m[1]} ", text
        )
        if "e" not in self._declared:
            text = re.sub(r"(?<![a-df-z_])e ?\^ ?\(", " exp(", text)
        tokens, parts = _TOKEN.findall(text), [""]
        dividing = [False]
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            kept = token in ("and", "or") or (token in _FUNCTIONS and following == "(")
            for part in [token.replace("ln", "log")] if kept else self._split(token):
                ends = re.search(r"[\w).]$", parts[-1]) and parts[-1] not in (
                    *_FUNCTIONS,
                    "and",
                    "or",
                )
                if ends and re.match(r"[\w(.]", part) and part not in ("and", "or"):
                    if dividing[-1] or re.match(r"[0-9.]", part):
                        raise InputError(
                            f"It is unclear how {quoted(part)} joins what stands before it. Write *"
                            " or brackets, as in a / (b c)."
                        )
                    parts.append("*")
                parts.append(part)
                if part == "(":
                    dividing.append(False)
                elif part == ")" and len(dividing) > 1:
                    dividing.pop()
                elif part in "+-*/,<>" and parts[-2] not in ("^", "**"):
                    dividing[-1] = part == "/"
        return " ".join(parts)

    def _split(self, word: str) -> list[str]:
        """One name, or several that are written together."""
        if not re.fullmatch(WORD, word):
            return [word]
        if len(word) > 40:
            raise InputError(f"{quoted(word)} is too long for a name.")
        if key_of(word) in self._declared:
            return [self._declared[key_of(word)]]
        atoms = _ATOM.findall(word)
        splits = sorted(self._splits(atoms), key=self._doubts) if len(atoms) <= 14 else []
        best = [split for split in splits if self._doubts(split) == self._doubts(splits[0])]
        if len(best) > 1:
            readings = " or ".join(quoted(" ".join(split)) for split in best[:2])
            raise InputError(
                f"{quoted(word)} could be {readings}. Put spaces or * between the names."
            )
        hidden = next(
            (
                c
                for c in self._compartments
                if word.endswith(c) and not word[: -len(c)].endswith("_")
            ),
            "",
        )
        if not best and hidden and len(atoms) < 5:
            raise InputError(
                f"Is {quoted(word)} one name, or {word[: -len(hidden)]} times {hidden}? Put a space"
                " between two names, or give the one a value."
            )
        return [
            self._declared.get(key_of(name)) or self.undeclared.setdefault(key_of(name), name)
            for name in (best[0] if best else [word])
        ]

    def _doubts(self, split: list[str]) -> int:
        return sum(key_of(name) not in self._declared for name in split)

    def _splits(self, atoms: list[str]) -> Iterator[list[str]]:
        """Into declared names, and Greek letters with or without a subscript."""
        if not atoms:
            yield []
        for end in range(1, len(atoms) + 1):
            name = "".join(atoms[:end])
            greek = re.fullmatch(rf"({_SPELLED})(_?[0-9]+|_({_SPELLED}|[^\W_]))?", name)
            if (
                re.fullmatch(WORD, name)
                and name[-1] != "_"
                and (greek or key_of(name) in self._declared)
            ):
                yield from ([name, *rest] for rest in self._splits(atoms[end:]))
