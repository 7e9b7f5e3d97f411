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
# Known as functions, so that the grammar refuses them and they do not become products.
_FUNCTIONS |= {"tan", "tanh", "sinh", "cosh", "abs", "floor", "pow", "ifelse", "log10", "step"}
WORD = r"[^\W\d_]\w*"
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{WORD}|\*\*|[<>]=|\S")


def plain(text: str) -> str:
    """Without LaTeX or typography, and with Greek letters spelled out."""
    text = re.sub(f"[{_RAISED}]+", lambda raised: f"^({raised[0]})", text.replace("ϑ", "vartheta"))
    text = re.sub("[₀-₉ₐ-ₜᵢ-ᵥ]+", lambda lowered: f"_{lowered[0]}", text.replace("´", "'"))
    text = re.sub("(.)\u0307", r"\1'", unicodedata.normalize("NFKD", text))
    text = re.sub(r"\\\\(\[[0-9.]+[a-z]+\])?", "\n", unicodedata.normalize("NFC", text))
    text = re.sub(
        r"\\(begin|end|label|tag)\{[^{}]*\}(\{[lcr]+\})?|\\left\s*\\\{\s*(?=\\begin|$)|\\right\s*\.",
        "",
        text,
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
    text = re.sub("(?<=[A-Za-z])(?=[α-ωΑ-Ω])", " ", text).replace("≈", "=")
    return "".join(_GREEK.get(letter, letter) for letter in text)


def without_variants(text: str) -> str:
    """A letter's two shapes are one name, unless the text uses both."""
    for name, usual, variant in (("phi", "φ", "ϕ"), ("epsilon", "ε", "ϵ")):
        if usual in text:
            text = text.replace(variant, f"var{name}")
        if not re.search(f"(?<!var){name}", text) and not (
            usual in text and f"\\var{name}" not in text
        ):
            text = text.replace(f"var{name}", name)
    return text


def key_of(name: str) -> str:
    """beta_1 and beta1 are one name."""
    return re.sub("_(?=[0-9])", "", name)


class Names:
    """Those that have been declared. A formula adds the ones that it is the first to use."""

    def __init__(self, declared: Collection[str], compartments: Collection[str], text: str) -> None:
        """A letter that stands alone anywhere in the `text` is a name too."""
        self._alone = set(re.findall(r"\b[^\W\d_](?:_?[0-9]+)?\b", text)) | {"N"}
        self._declared = {key_of(name): name for name in ("t", *declared)}
        self._compartments = compartments
        self.undeclared: dict[str, str] = {}

    def formula(self, text: str) -> str:
        """With * written out, and I(t) as I."""
        text = re.sub(
            r"(\w+) ?\( ?t ?\)", lambda m: m[0] if m[1] in _FUNCTIONS else f"{m[1]} ", text
        )
        if "e" not in self._declared:
            text = re.sub(r"e ?\^ ?(-\w+|-\([^()]*\))", r"e^(\1)", text)
            text = re.sub(
                r"(\w*)e ?\^ ?\(",
                lambda m: m[0] if f"{m[1]}e" in self._declared else f" {m[1]} exp(",
                text,
            )
        text = re.sub(rf"\b({_SPELLED}|[^\W\d])(exp|sin|cos|sqrt)\(", r"\1 \2(", text)
        for name, inside in re.findall(r"(\w+)\( ?(t ?[-+][^()]*)\)", text):
            if name.endswith(tuple(self._compartments)):
                raise InputError(
                    f"{quoted(f'{name}({inside})')} is a delay, which cannot be imported."
                )
        tokens, parts = _TOKEN.findall(text), [""]
        dividing = [False]
        for token, following in zip(tokens, [*tokens[1:], ""], strict=False):
            if token in ("exp", "sin", "cos", "ln", "log", "sqrt") and following != "(":
                raise InputError(f"Put brackets round what {quoted(token)} applies to.")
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
        if word.lower() == "time":
            return ["t"]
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
        alike = [n for n in self._declared.values() if n.replace("_", "") == word.replace("_", "")]
        if alike and (not best or self._doubts(best[0])):
            return alike[:1]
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
                and (greek or name in self._alone or key_of(name) in self._declared)
            ):
                yield from ([name, *rest] for rest in self._splits(atoms[end:]))
