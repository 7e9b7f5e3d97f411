"""From a table to one series: which rows, which column, and what was noticed on the way."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal

import numpy as np

from models.documents import Document, Label
from models.errors import InputError, quoted, unknown
from models.runtime.time_limits import checkpoint, time_limit
from simulation.cases.dates import day_number, looks_like_date, read_times
from simulation.cases.sheet import Sheet, folded, read_sheet, tidy
from simulation.cases.values import is_blank, looks_like_number, read_numbers

if TYPE_CHECKING:
    import pandas as pd

_TOTAL = re.compile(
    r"(grand"
    r" )?(totals?e?|totaal|sum|summe|somme|gesamt|insgesamt"
    r"|all|overall|average|mean|合计|合計|итого)\b",
    re.I,
)
_TIME_NAME = re.compile(
    r"\b(date|dates|day|days|time|t|data|datum|fecha|jour|tag|giorno|d[ií]a|timestamp)\b|^date",
    re.I,
)
_NOT_A_COUNT = re.compile(
    r"\b(lat|long?|latitude|longitude|id|code|fips|year|month|week|day|population|index|column"
    r" 1)\b",
    re.I,
)
_SAMPLE = 300
READ_SECONDS = 25


class Choices(Document):
    """What the user has said about the file. Whatever is empty is worked out, or asked."""

    sheet: Label = ""
    date: Label = ""
    value: Label = ""
    where: tuple[tuple[Label, Label], ...] = ()
    add_up: bool = False
    order: Literal["", "day-first", "month-first", "year-first"] = ""
    decimal: Literal["", "point", "comma"] = ""
    first: Label = ""
    last: Label = ""


@dataclass(frozen=True, eq=False)
class Reading:
    """Oldest first, without blanks. `times` are ordinals if `dated`, else day numbers."""

    times: np.ndarray
    values: np.ndarray
    dated: bool
    notes: list[str] = field(default_factory=list)

    def spelled(self, time: float) -> str:
        return date.fromordinal(int(time)).isoformat() if self.dated else f"{time:.10g}"


class Layout:
    """What each column of a sheet seems to hold."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.date_columns = [i for i, name in enumerate(sheet.names) if looks_like_date(name)]
        self.wide = len(self.date_columns) > 1
        self.dates: list[str] = []
        self.days: list[str] = []
        self.numbers: list[str] = []
        self.places: list[str] = []
        for place in sorted(
            set(range(len(sheet.names))) - set(self.date_columns if self.wide else ())
        )[:500]:
            checkpoint()
            name, distinct = sheet.names[place], sheet.cells[place].drop_duplicates()
            texts = [
                text
                for text in map(tidy, distinct.iloc[:_SAMPLE])
                if not is_blank(text) and text != name
            ]
            half = len(texts) / 2
            if sum(map(looks_like_date, texts)) > half:
                self.dates.append(name)
                continue
            if sum(day_number(text) is not None for text in texts) > half:
                self.days.append(name)
            if sum(map(looks_like_number, texts)) > half:
                self.numbers.append(name)
            elif texts or "NA" in set(distinct.iloc[:5]):
                self.places.append(name)

    def time_column(self) -> str:
        named = [name for name in self.days if _TIME_NAME.search(folded(name))]
        first = [
            name for name in self.days[:1] if name == self.sheet.names[0] and name == "column 1"
        ]
        for name in (*self.dates, *named, *first):
            return name
        raise InputError(
            "No column of dates or day numbers was found. Say which column holds them.", name="date"
        )

    def counts(self, time: str) -> list[str]:
        """The columns of numbers, the likeliest first."""
        return sorted(
            (n for n in self.numbers if n != time),
            key=lambda name: bool(_NOT_A_COUNT.search(folded(name))),
        )

    def levels(self, name: str) -> list[str]:
        return sorted(
            {tidy(text) for text in self.sheet.cells[self.sheet.column(name)].unique()} - {"", name}
        )


def reading_time() -> AbstractContextManager[None]:
    return time_limit(
        READ_SECONDS,
        f"The file takes more than {READ_SECONDS} seconds to read. Save the part that you need as"
        " CSV.",
    )


def read_table(data: bytes, asked: Sequence[Choices]) -> list[Reading]:
    """Several series from one sheet of a file."""
    words = [word for c in asked for pair in (*c.where, (c.value, c.date)) for word in pair]
    with reading_time():
        layout = Layout(read_sheet(data, asked[0].sheet, words))
        return [read_series(layout, choices) for choices in asked]


def read_series(layout: Layout, choices: Choices) -> Reading:
    sheet, cells = layout.sheet, layout.sheet.cells
    for name, text in choices.where:
        column = cells[sheet.column(name)]
        present = column.unique()
        matching = [raw for raw in present if folded(raw).rstrip(".") == folded(text).rstrip(".")]
        if not matching:
            raise unknown(
                f"entry in {quoted(name)}:", text, sorted(set(map(tidy, present)) - {""})[:5000]
            )
        cells = cells[column.isin(matching)]
    try:
        reading = (_across if layout.wide else _down)(layout, cells, choices)
    except InputError as error:
        raise _on_line(error, cells) from None
    return _finished(reading, choices)


def _on_line(error: InputError, cells: pd.DataFrame) -> InputError:
    if type(error) is InputError and error.name and quoted(error.name) in str(error)[:50]:
        for place in cells.columns:
            raw = [text for text in cells[place].cat.categories if tidy(text) == error.name]
            for line in cells.index[cells[place].isin(raw)][:1] if raw else ():
                return InputError(f"Line {line}: {error}")
    return error


def _coded(cells: pd.Series[str] | pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """Each distinct text is read only once."""
    from pandas import factorize

    raw = cells.to_numpy()
    codes, distinct = factorize(raw.ravel())
    return [tidy(text) for text in distinct], codes.reshape(raw.shape)


def _down(layout: Layout, cells: pd.DataFrame, choices: Choices) -> Reading:
    """A row for each date, or for each date and place."""
    sheet, time = layout.sheet, choices.date or layout.time_column()
    counts = layout.counts(time)
    if not choices.value and len(counts) != 1:
        raise InputError(
            f"Say which column holds the values: {', '.join(counts[:20]) or 'none has numbers'}.",
            name="value",
        )
    value = sheet.column(choices.value or counts[0])
    texts, codes = _coded(cells[sheet.column(time)])
    known, dated = read_times(texts, choices.order)
    if not known:
        raise InputError(
            f"The column {quoted(time)} holds no dates or day numbers. A date needs its year."
        )
    times = np.array([known.get(text, np.nan) for text in texts])[codes]
    undated = np.isnan(times)
    notes = _skipped(cells[undated], sheet.column(time), value, cells.index[~undated][-1])
    cells, times = cells[~undated], times[~undated]
    order = np.argsort(times, kind="stable")
    texts, codes = _coded(cells[value])
    values = read_numbers(texts, codes[order], sheet.delimiter, choices.decimal)
    days, starts, repeats = np.unique(times[order], return_index=True, return_counts=True)
    reading = Reading(days, np.add.reduceat(values, starts), dated, notes)
    if repeats.max() > 1 and not choices.add_up:
        lines = ", ".join(map(str, cells.index[times == days[repeats.argmax()]][:3]))
        raise _several(
            f"{reading.spelled(days[repeats.argmax()])} has {repeats.max()} rows (lines {lines})",
            layout,
            cells,
        )
    if repeats.max() > 1:
        uneven = ", but not equally many on every date" if repeats.min() < repeats.max() else ""
        notes.append(f"Up to {repeats.max()} rows were added up for each date{uneven}.")
    if not choices.date and len(layout.dates) > 1:
        notes.append(
            f"The dates are from {quoted(time)}, the first of {len(layout.dates)} columns of dates."
        )
    return reading


def _skipped(rows: pd.DataFrame, time: int, value: int, last_dated: int) -> list[str]:
    """Rows without a date may be blank, a note or a total. Any other would lose a value."""
    notes = []
    texts, codes = _coded(rows[value])
    for line, *row in (
        rows[np.array(list(map(looks_like_number, texts)), dtype=bool)[codes]]
        .head(1000)
        .itertuples()
    ):
        label = tidy(row[time])
        if not (
            any(_TOTAL.match(tidy(cell)) for cell in row)
            or label.startswith("#")
            or (not label and line > last_dated)
        ):
            found = quoted(label) if label else "an empty cell"
            raise InputError(
                f"Line {line} has a value, but {found} where its date or day should be."
            )
        notes.append(
            f"Line {line} has no date and looks like a total or a comment, so it was left out."
        )
    return notes[:3]


def _across(layout: Layout, cells: pd.DataFrame, choices: Choices) -> Reading:
    """A column for each date. The rows of one chosen place are its provinces, to be added up."""
    sheet, columns = layout.sheet, layout.date_columns
    known, _ = read_times([sheet.names[place] for place in columns], choices.order)
    columns = sorted(columns, key=lambda place: known[sheet.names[place]])
    times = np.array([known[sheet.names[place]] for place in columns])
    if len(set(times)) < len(times):
        raise InputError(
            f"The date {quoted(sheet.names[columns[np.diff(times).argmin()]])} heads two columns."
        )
    texts, codes = _coded(cells[columns])
    numeric = np.array(list(map(looks_like_number, texts)), dtype=bool)[codes].any(axis=1)
    cells = cells[numeric]
    if len(cells) > 1 and not (choices.where or choices.add_up):
        raise _several(f"There are {len(cells)} rows", layout, cells)
    texts, codes = _coded(cells[columns])
    values = read_numbers(texts, codes.T, sheet.delimiter, choices.decimal)
    sums = np.nansum(values, axis=0)
    if len(cells) > 1 and not choices.add_up:
        labels = {tidy(text) for name in layout.places for text in cells[sheet.column(name)]} - {
            tidy(t) for _, t in choices.where
        }
        unnamed = any(
            "" in (own := set(map(tidy, cells[sheet.column(name)]))) and len(own) > 1
            for name in layout.places
        )
        if (
            unnamed
            or any(map(_TOTAL.match, labels))
            or (sums.any() and np.isclose(2 * sums, sums.sum(), rtol=1e-3).any())
        ):
            raise _several(
                f"One of these {len(cells)} rows may be the total of the others", layout, cells
            )
    notes = [f"{len(cells)} rows were added up."] if len(cells) > 1 else []
    return Reading(times, values.sum(axis=1) if len(cells) else times * np.nan, True, notes)


def _several(finding: str, layout: Layout, cells: pd.DataFrame) -> InputError:
    differing = [name for name in layout.places if cells[layout.sheet.column(name)].nunique() > 1]
    remedy = (
        f"Choose a place by {' or '.join(map(quoted, differing[:3]))}"
        if differing
        else "Remove the repeats"
    )
    return InputError(
        f"{finding}. {remedy}, or ask for the sum if no row is itself a total.", name="add_up"
    )


def time_of(text: str, dated: bool) -> float:
    """A date or day that the user typed."""
    known, is_date = read_times([tidy(text)])
    if not known or is_date != dated:
        raise InputError(
            f"{quoted(text)} is not {'a date such as 2020-03-13' if dated else 'a day number'}."
        )
    return next(iter(known.values()))


def _finished(reading: Reading, choices: Choices) -> Reading:
    first = time_of(choices.first, reading.dated) if choices.first else -np.inf
    last = time_of(choices.last, reading.dated) if choices.last else np.inf
    inside = (reading.times >= first) & (reading.times <= last)
    kept = inside & ~np.isnan(reading.values)
    if not kept.any():
        raise InputError(
            "There are no values"
            + (" in this window." if choices.first or choices.last else " in this column.")
        )
    times, values, notes = reading.times[kept], reading.values[kept], list(reading.notes)
    falls = np.diff(values) < 0
    for days, words in (
        (reading.times[inside & ~kept], "Blank, and left out rather than taken as 0"),
        (times[values < 0], "Negative, probably a correction, and kept"),
        (times[1:][falls & looks_cumulative(values)], "The running total falls, which is kept"),
    ):
        if len(days):
            more = f" and {len(days) - 3} more" if len(days) > 3 else ""
            notes.append(f"{words}: {', '.join(map(reading.spelled, days[:3]))}{more}.")
    return Reading(times, values, reading.dated, notes)


def looks_cumulative(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(
        len(steps) > 1
        and values[-1] > values[0]
        and -steps[steps < 0].sum() <= 0.1 * steps[steps > 0].sum()
        and np.mean(steps < 0) <= 0.25
    )
