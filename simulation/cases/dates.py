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


def plain(text: str) -> str:
    """In lower case, without accents or the endings of ordinal numbers."""
    letters = unicodedata.normalize("NFD", text.lower().removeprefix("'"))
    bare = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"(?<=[0-9])(st|nd|rd|th|er|o|°)(?!\w)| (de|del|of)\b", "", bare)


def month_named(word: str) -> int | None:
    months = enumerate(_MONTHS, 1) if word.removesuffix(".").isalpha() and len(word) < 11 else ()
    return next((n for n, starts in months if re.match(starts, word)), None)


def lacks_year(text: str) -> bool:
    """As 30-Mar, 3/30 and 30.03. do. Without its last dot, that may be a number."""
    if not 2 < len(text) < 30:
        return False
    text = _WEEKDAY.sub("", plain(text))
    found = re.fullmatch(r"[0-9]{1,2}[-. /]*([a-z]+)\.?|([a-z]+)[-. /']*[0-9]{1,2}", text)
    if found:
        return month_named(found[1] or found[2]) is not None
    return bool(
        re.fullmatch(r"[0-3]?[0-9](/[0-3]?[0-9]|\.[01]?[0-9]\.)|[0-3][0-9]-[0-3][0-9]", text)
    )


def _parts(text: str) -> tuple[list[str], str] | None:
    """The three numbers of a date, with the order if its spelling fixes one."""
    if not 5 < len(text) < 60:
        return None
    checkpoint()
    text = _WEEKDAY.sub("", _TIME.sub("", plain(text)))
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])", text):
        return list(compact.groups()), "year-first"
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[a-z]+", text)
    if len(numbers) == 2 and len(words) == 1:
        month = month_named(words[0])
        order = "year-first" if len(numbers[0]) == 4 else "day-first"
        return ([numbers[0], str(month), numbers[1]], order) if month else None
    if len(numbers) != 3 or words or len(numbers[1]) > 2 or "," in text:
        return None
    return numbers, "year-first" if len(numbers[0]) == 4 else ""


def looks_like_date(text: str) -> bool:
    return _parts(text) is not None


def _ordinal(numbers: list[str], order: str, century: int) -> int | None:
    """A two-digit year is in `century`, or in the one before if that would be the future."""
    year, month, day = (numbers[place] for place in ORDERS[order])
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        found = date(int(year) + century * (len(year) == 2), int(month), int(day))
        future = len(year) == 2 and found > date.today()
        return found.replace(year=found.year - 100 * future).toordinal()
    except (ValueError, OverflowError):
        return None


def _in_order(parts: dict[str, tuple[list[str], str]], order: str) -> dict[str, int | None]:
    """The years 25 to 30 are all in one century, and 98 to 03 are not."""
    recent, early = (
        {
            text: _ordinal(numbers, fixed or order, century)
            for text, (numbers, fixed) in parts.items()
        }
        for century in (2000, 1900)
    )

    def span(days: dict[str, int | None]) -> int:
        found = list(filter(None, days.values())) or [0]
        return max(found) - min(found)

    return early if span(early) < span(recent) - 3650 else recent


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
    tried = {order: _in_order(parts, order) for order in ([chosen] if chosen else ORDERS)}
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
