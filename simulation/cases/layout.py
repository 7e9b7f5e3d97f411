"""What each column of a sheet seems to hold."""

import re
from collections.abc import Callable

from models.errors import InputError
from models.runtime.time_limits import checkpoint
from simulation.cases import periods
from simulation.cases.dates import day_number, lacks_year, looks_like_date
from simulation.cases.header import TIME_NAME
from simulation.cases.sheet import Sheet, tidy, words_of
from simulation.cases.values import is_blank, is_suppressed, looks_like_number

PARTS = {
    "year": r"years?|yr|yyyy|jahr|\w+jahr|ann[eé]e|a[nñ]o|anno|jaar|season|[a-z]+year",
    "week": r"weeks?|wk|kw|ew|\w*woche|semaine|semana|settimana"
    r"|[a-z]+week|weeknum\w*|weekofyear|woy",
    "month": r"months?|mon|mm|\w*monat|mois|m[eê]s|mese|maand|yearmonth",
    "quarter": r"quarter|quartal|trimestre",
    "day": r"day|dd|tag|jour|d[ií]a|giorno|dag|doy|dayofyear",
}
_COUNT = re.compile(
    r"cases|case count|^n$|\b(counts?|value|total|new|cas|casos|casi|freq\w*|number"
    r" of)\b|death|dece"
    r"|anzahl|f[äa]lle|confirm|infect(ed|ion|ious)|incid|positi|admissions|hospitali[sz]|visits|notifi"
)
_PERSON = re.compile(
    r"\b(age|sex|gender|outcome|onset|alter|sexe|sexo|edad|idade|patient|case|geschlecht)\b"
)
_NOT_A_COUNT = re.compile(
    r"\b(lat|long?|latitude|longitude|id|uid|code|fips|zip|population|pop|index|row|age|alter|edad"
    r"|weight|wt|column 1)\b|^(case|patient)?( ?no\.?| number|#)?$|^(region|geo|case|loc\w*)id$"
)
_NEVER_A_COUNT = re.compile(
    r"^(age|alter|edad)$|idade|contacts|providers|total patients|population|\bid$"
)
_NOT_THE_EVENT = re.compile(r"birth|\bdob\b|as of|update|modified|publish|retriev|datenstand")
_SAMPLE = 300


class Layout:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        names = sheet.names
        self.date_columns = [i for i, name in enumerate(names) if looks_like_date(name)]
        # Age bands such as 10-19, and seasons such as 2017-18, look like times and are none.
        if len(self.date_columns) < 2 and not any(
            map(looks_like_date, map(tidy, sheet.cells.iloc[:3, :3].to_numpy().ravel()))
        ):
            timed = [i for i, name in enumerate(names) if periods.label(name) or lacks_year(name)]
            self.date_columns = [] if periods.are_seasons([names[i] for i in timed]) else timed
        self.wide = len(self.date_columns) > 1
        self.dates: list[str] = []
        self.days: list[str] = []
        self.numbers: list[str] = []
        self.places: list[str] = []
        # Columns of weeks, months or dates without a year; and those that hold a part of a date.
        self.labelled: list[str] = []
        self.parts: dict[str, str] = {}
        for place in sorted(
            set(range(len(sheet.names))) - set(self.date_columns if self.wide else ())
        )[:500]:
            checkpoint()
            self._judge(sheet.names[place], place)
        for name in self.days if "month" in self.parts else ():
            if words_of(name) == "date":
                self.parts.setdefault("day", name)

    def _judge(self, name: str, place: int) -> None:
        distinct = self.sheet.cells[place].drop_duplicates()
        texts = [t for t in map(tidy, distinct.iloc[:_SAMPLE]) if not is_blank(t) and t != name]
        half, part = len(texts) / 2, part_named(name)
        numbers = sum(looks_like_number(text) or is_suppressed(text) for text in texts)
        timely = bool(part or TIME_NAME.search(words_of(name)))
        if sum(map(looks_like_date, texts)) > half:
            self.dates.append(name)
            return
        spelled = sum(bool(periods.label(text)) or lacks_year(text) for text in texts)
        seasons = part == "year" and periods.are_seasons(texts)
        if spelled > half and not seasons and (timely or (place == 0 and numbers <= half)):
            self.labelled.append(name)
            return
        if part and (seasons or sum(map(self._may_be(part), texts)) > half):
            self.parts.setdefault(part, name)
        if sum(day_number(text) is not None for text in texts) > half:
            self.days.append(name)
        if numbers > half:
            self.numbers.append(name)
        elif (texts or "NA" in set(distinct.iloc[:5])) and name not in self.parts.values():
            self.places.append(name)

    @staticmethod
    def _may_be(part: str) -> Callable[[str], bool]:
        if part == "year":
            return lambda text: 1500 <= (day_number(text) or 0) < 2200
        return lambda text: periods.number_in(text) is not None

    @property
    def time_columns(self) -> list[str]:
        return list(dict.fromkeys([*self.dates, *self.labelled, *self.parts.values(), *self.days]))

    def time_column(self, counting: bool = False) -> str:
        def rank(name: str) -> int:
            words = words_of(name)
            return bool(_NOT_THE_EVENT.search(words)) - (
                counting and bool(re.search("onset|sympt", words))
            )

        named = [name for name in self.days if TIME_NAME.search(words_of(name))]
        parts = [self.parts[p] for p in ("week", "month", "quarter") if p in self.parts]
        if "month" in self.parts and "day" in self.parts:
            parts = [self.parts["day"]]
        first = [name for name in self.days[:1] if name == self.sheet.names[0] == "column 1"]
        year = [self.parts["year"]] if "year" in self.parts else []
        # A running count of days says more than the week that it falls in.
        later = (
            [*parts, *named]
            if year or (len(self.parts) > 1 and "week" not in self.parts)
            else [*named, *parts]
        )
        dates = sorted(self.dates, key=rank)
        likely = [name for name in dates if rank(name) < 1]
        for name in (*likely, *self.labelled, *later, *dates, *year, *first):
            return name
        raise InputError(
            "No column of dates or day numbers was found. Say which column holds them.", name="date"
        )

    def counts(self, time: str) -> list[str]:
        """The columns of numbers, the likeliest first."""
        return sorted(
            (n for n in self.numbers if n != time and n not in self.parts.values()),
            key=lambda name: (not may_count(name), not _COUNT.search(words_of(name))),
        )

    def evident_count(self, time: str) -> str:
        """The one column that can be the counts, or the one that is named so; else nothing."""
        possible = list(filter(may_count, self.counts(time)))
        named = [name for name in possible if _COUNT.search(words_of(name))]
        return next((group[0] for group in (possible, named) if len(group) == 1), "")

    def is_line_list(self, time: str) -> bool:
        """Whether each row is one case: no column counts anything."""
        possible = list(filter(may_count, self.counts(time)))
        if self.wide or any(_COUNT.search(words_of(name)) for name in possible):
            return False
        personal = sum(bool(_PERSON.search(words_of(name))) for name in self.sheet.names)
        column = self.sheet.cells[self.sheet.column(time)]
        named_cases = any(
            self.sheet.cells[place].is_unique
            for place, name in enumerate(self.sheet.names[:50])
            if re.search(r"\b(id|case|patient)\b", words_of(name))
        )
        return (
            not possible or bool(personal and named_cases and not column.is_unique) or personal > 2
        )

    def levels(self, name: str) -> list[str]:
        return sorted(
            {tidy(text) for text in self.sheet.cells[self.sheet.column(name)].unique()} - {"", name}
        )


def may_count(name: str) -> bool:
    words = words_of(name)
    counting = not _NOT_A_COUNT.search(words) or _COUNT.search(words)
    return bool(counting and not _NEVER_A_COUNT.search(words))


def part_named(name: str) -> str:
    """The finest part of a date that a column's name speaks of, unless it counts something."""
    words = words_of(name)
    if _COUNT.search(words) or re.search(r"\b(age|per|of week|days)\b", words):
        return ""
    finest = ("day", "week", "month", "quarter", "year")
    return next((part for part in finest if re.search(rf"\b({PARTS[part]})\b", words)), "")
