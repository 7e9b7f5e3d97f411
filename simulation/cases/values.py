"""A column of numbers. Whether 1.234 is a thousand is decided from the whole column."""

import re
from collections.abc import Sequence

import numpy as np

from models.errors import InputError, quoted
from models.runtime.time_limits import checkpoint

MARKS = ("point", "comma")
_BLANKS = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
    "#n/a",
    "?",
    "missing",
}
_GROUPED = (
    r"[1-9][0-9]{{0,2}}(?:[{0} '’][0-9]{{3}})+|[1-9][0-9]?(?:[{0}][0-9]{{2}})+[{0}][0-9]{{3}}"
)
_PATTERNS = {
    name: re.compile(
        r"([+\-−]?)"
        rf" ?({_GROUPED.format(group)}|[0-9]*)(?:[{mark}]([0-9]*))?([eE][+-]?[0-9]{{1,3}})?"
    )
    for name, group, mark in (("point", ",", "."), ("comma", ".", ","))
}


class AmbiguousError(InputError):
    """The file has two readings. `name` is the choice that settles it."""


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANKS


def is_suppressed(text: str) -> bool:
    """A small count that is withheld so that nobody can be recognised."""
    pattern = r"(<=?|≤|(less|fewer) than|under) ?[0-9]{1,2}\*?"
    pattern += r"|\*{1,3}|\[?[cxs]\]?|supp(ressed|\.)?|1 ?(-|–|to) ?[2-9]"
    return bool(re.fullmatch(pattern, text, re.I))


def _read(text: str, mark: str) -> float | None:
    checkpoint()
    text = text.removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = f"-{text[1:-1]}"
    match = _PATTERNS[mark].fullmatch(text) if len(text) < 40 else None
    if not match or not (match[2] or match[3]):
        return None
    whole = match[2] if match[2].isdigit() else re.sub(r"\D", "", match[2])
    value = float(f"{whole or 0}.{match[3] or 0}{match[4] or ''}")
    return None if value > 1e300 else -value if match[1] in ("-", "−") else value


def looks_like_number(text: str) -> bool:
    return any(_read(text, mark) is not None for mark in MARKS)


def read_numbers(
    texts: Sequence[str], codes: np.ndarray, delimiter: str, mark: str = ""
) -> np.ndarray:
    """The values of `texts[codes]`, NaN for blanks. `codes` runs in time down its first axis."""
    readings, texts = {}, ["" if is_suppressed(text) else text for text in texts]
    for name in [mark] if mark else MARKS:
        values = [np.nan if is_blank(text) else _read(text, name) for text in texts]
        if None not in values:
            readings[name] = np.array(values, dtype=float)
    if not readings:
        bad = next(
            (
                t
                for t in texts
                if not is_blank(t)
                and (_read(t, mark) is None if mark else not looks_like_number(t))
            ),
            None,
        )
        if bad is not None:
            raise InputError(
                f"{quoted(bad)} is not a number. Correct it, or leave the cell blank.", name=bad
            )
        comma, point = (
            next(t for t in texts if not is_blank(t) and _read(t, name) is None) for name in MARKS
        )
        raise InputError(
            f"{quoted(comma)} and {quoted(point)} use different decimal marks. Use one.", name=comma
        )
    first, *others = readings.values()
    if not others or np.array_equal(first, others[0], equal_nan=True):
        return first[codes]
    example = next(
        t for t, a, b in zip(texts, first, others[0], strict=True) if a != b and not np.isnan(a)
    )
    # A count that passes 999 goes on to 1,000, and does not drop to 1.
    point, comma = (
        np.nansum(np.abs(np.diff(np.log1p(np.abs(r[codes])), axis=0))) for r in readings.values()
    )
    has_plain = any(text.isdigit() and int(text) >= 100 for text in texts)
    if has_plain and abs(point - comma) > 4:
        return readings["point" if point < comma else "comma"][codes]
    if delimiter == ",":  # a comma-separated file has decimal points
        return first[codes]
    raise AmbiguousError(
        f"{quoted(example)} could have a decimal mark or a thousands mark. Say whether decimals"
        " take a point or a comma.",
        name="decimal",
    )
