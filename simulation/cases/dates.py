"""A column of dates or day numbers. Day and month order is decided from the whole column."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date

from models.errors import InputError, quoted
from models.runtime.time_limits import checkpoint
from simulation.cases.values import AmbiguousError

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_TIME = re.compile(r"(?:t|,? |:)[0-9]{1,2}:[0-9]{2}.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_UNIX_EPOCH = date(1970, 1, 1).toordinal()


def _parts(text: str) -> tuple[list[str], str] | None:
    """The three numbers of a date, with the order if its spelling fixes one."""
    if not 5 < len(text) < 60:
        return None
    checkpoint()
    plain = "".join(
        c
        for c in unicodedata.normalize("NFD", text.lower().removeprefix("'"))
        if not unicodedata.combining(c)
    )
    plain = _WEEKDAY.sub(
        "", _TIME.sub("", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b| (de|of)\b", "", plain))
    )
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])", plain):
        return list(compact.groups()), "year-first"
    numbers, words = re.findall(r"[0-9]+", plain), re.findall(r"[a-z]+", plain)
    if len(numbers) == 2 and len(words) == 1:
        month = next(
            (str(n) for n, starts in enumerate(_MONTHS, 1) if re.match(starts, words[0])), None
        )
        order = "year-first" if len(numbers[0]) == 4 else "day-first"
        return ([numbers[0], month, numbers[1]], order) if month else None
    if len(numbers) != 3 or words or len(numbers[1]) > 2 or "," in plain:
        return None
    return numbers, "year-first" if len(numbers[0]) == 4 else ""


def looks_like_date(text: str) -> bool:
    return _parts(text) is not None


def _ordinal(numbers: list[str], order: str) -> int | None:
    year, month, day = (numbers[place] for place in ORDERS[order])
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None


def day_number(text: str) -> float | None:
    match = re.fullmatch(
        r"(?:day ?)?(-?[0-9]{1,13}(?:[.,][0-9]+(?:e[+-][0-9]{2})?)?)", text.lower()
    )
    return float(match[1].replace(",", ".")) if match else None


def read_times(texts: Sequence[str], order: str = "") -> tuple[dict[str, float], bool]:
    """Each text that is a time, as a day count; and whether they are dates (then as ordinals)."""
    parts = {text: found for text in texts if (found := _parts(text))}
    if parts:
        return _dates(parts, order), True
    days = {text: value for text in texts if (value := day_number(text)) is not None}
    low, high = min(days.values(), default=0), max(days.values(), default=0)
    if low > 20_000 and high < 80_000:
        return {text: _SPREADSHEET_EPOCH + day // 1 for text, day in days.items()}, True
    for per_day in (86_400, 86_400_000):
        if low > 2000 * per_day and high < 50_000 * per_day:
            return {text: _UNIX_EPOCH + stamp // per_day for text, stamp in days.items()}, True
    return days, False


def _dates(parts: dict[str, tuple[list[str], str]], chosen: str) -> dict[str, float]:
    tried = {
        order: {text: _ordinal(numbers, fixed or order) for text, (numbers, fixed) in parts.items()}
        for order in ([chosen] if chosen else ORDERS)
    }
    readings = {
        o: {t: float(d) for t, d in days.items() if d}
        for o, days in tried.items()
        if all(days.values())
    }
    if not readings:
        best = min(tried.values(), key=lambda days: list(days.values()).count(None))
        bad = next(text for text, day in best.items() if day is None)
        raise InputError(
            f"{quoted(bad)} is not a date, read in the same order as the others.", name=bad
        )
    spans = {order: max(days.values()) - min(days.values()) for order, days in readings.items()}
    # With two-digit years, taking the day for the year spreads the dates over many years.
    likely = [readings[order] for order, span in spans.items() if span <= min(spans.values()) + 364]
    for text in parts:
        if len(options := sorted({days[text] for days in likely})) > 1:
            spelled = " or ".join(
                f"{d.day} {d:%B %Y}" for d in map(date.fromordinal, map(int, options))
            )
            raise AmbiguousError(
                f"{quoted(text)} could be {spelled}. Say whether the day or the month comes first.",
                name="order",
            )
    return likely[0]
