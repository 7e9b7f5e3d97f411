"""An observed series, what it counts, and the model's counterpart of it."""

import datetime
import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.documents import Document, Label, Number
from models.errors import InputError, quoted
from models.model import TOTALS, Model
from models.ranges import MAX_DAYS
from models.time_units import DAY, TimeUnit
from simulation.cases.reading import Reading, looks_cumulative
from simulation.run import Run

MAX_POINTS = 5000
Kind = Literal["now", "new", "cumulative"]
EVENTS = {"infections": "Infections", "admissions": "Entries into quarantine", "deaths": "Deaths"}
# With spaces, so that no compartment can have these names.
ROLES = {"all infectious": "infectious", "all quarantined": "quarantined"}


class Series(Document):
    """`days` count from the date `start`; without one, they are the scenario's own days."""

    name: Label
    kind: Kind
    of: Label
    start: datetime.date | None = None
    days: tuple[Number, ...] = Field(min_length=1, max_length=MAX_POINTS)
    values: tuple[Number, ...] = Field(max_length=MAX_POINTS)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if len(self.days) != len(self.values) or (np.diff(self.days) <= 0).any():
            raise InputError("A series needs one value for each day, oldest first.")
        if max(map(abs, self.days)) > 10 * MAX_DAYS or max(map(abs, self.values)) > 1e15:
            raise InputError("A series has a day or a value that is too large.")
        return self

    @classmethod
    def of_reading(cls, reading: Reading, name: str, kind: str, of: str) -> Self:
        if len(reading.times) > MAX_POINTS:
            raise InputError(
                f"A series may have {MAX_POINTS:,} points, and this has {len(reading.times):,}."
                " Narrow the window."
            )
        start = datetime.date.fromordinal(int(reading.times[0])) if reading.dated else None
        days = reading.times - reading.times[0] * reading.dated
        return cls.read(
            {
                "name": name[:120],
                "kind": kind,
                "of": of,
                "start": start,
                "days": days.tolist(),
                "values": reading.values.tolist(),
            }
        )

    def days_from(self, day_zero: datetime.date | None, unit: TimeUnit = DAY) -> np.ndarray:
        """On the scenario's time axis, which counts in `unit`."""
        if not self.start:
            return np.array(self.days)
        return (np.array(self.days) + (self.start - (day_zero or self.start)).days) / unit.days

    def underreported(self, model: Model) -> bool:
        """The reporting fraction is for cases. Deaths are taken as fully counted."""
        return self.of != "deaths" and not set(self.rows(model)) <= set(model.dead)

    def rows(self, model: Model) -> list[int]:
        """The rows of a trajectory that add up to this series."""
        if self.kind == "now":
            named = [i for i, name in enumerate(model.compartments) if name == self.of]
            rows = named or model.with_role(ROLES.get(self.of, ""))
        else:
            rows = (
                [len(model.state) + TOTALS.index(self.of)]
                if self.of in EVENTS and getattr(model, self.of)
                else []
            )
        if not rows:
            raise InputError(
                f"This model has no {quoted(self.of)} to set beside {quoted(self.name)}."
            )
        return rows


def guess_meaning(name: str, values: np.ndarray) -> tuple[Kind, str]:
    """From the words of a column's or file's name, and from the shape of its values."""

    def says(words: str) -> bool:
        return re.search(words, name, re.I) is not None

    event = (
        "deaths"
        if says("death|dead|deced|décès|tod|muert")
        else "admissions"
        if says("admi|entr|quarant")
        else "infections"
    )
    if says("new|daily|nuov|neu|nouv|nuev|incid|weekly"):
        return "new", event
    if says("isola|quarant|hospital|ricover") and not looks_cumulative(values):
        return "now", "all quarantined"
    if says("active|bed|current|preval|infectious|totale.positivi"):
        return "now", "all infectious"
    return "cumulative" if says("cum") or looks_cumulative(values) else "new", event


@dataclass(frozen=True, eq=False)
class Observations:
    """Headcounts on `days`, or events between `since` and `days`."""

    rows: list[int]
    days: np.ndarray
    since: np.ndarray | None
    values: np.ndarray
    reported: bool

    def expected(self, days: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """From a trajectory's `samples` on `days`, which must include this series' own."""
        curve = samples[self.rows].sum(axis=0)
        now = curve[np.searchsorted(days, self.days)]
        return now if self.since is None else now - curve[np.searchsorted(days, self.since)]


def observations(
    series: Series, model: Model, day_zero: datetime.date | None, counts: bool
) -> Observations:
    """What falls on or after day 0. A running total gives its steps, whose errors are independent.

    For `counts`, a negative correction is merged into the periods before it.
    """
    days, values, rows = (
        series.days_from(day_zero, model.unit),
        np.array(series.values),
        series.rows(model),
    )
    if series.kind == "now":
        if counts and (values < 0).any():
            raise InputError(
                f"{quoted(series.name)} has a negative headcount, which only least squares can fit."
            )
        return Observations(
            rows, days[days >= 0], None, values[days >= 0], series.underreported(model)
        )
    if series.kind == "new":
        since = days - period_of(days)
        # In weeks or years, rounding must not part a period from the one before, or from day 0.
        before = np.append(0, days[:-1])
        since = np.where(np.isclose(since, before, rtol=0, atol=1e-7), before, since)
        since[np.abs(since) < 1e-7] = 0
    else:
        since, days, values = days[:-1], days[1:], np.diff(values)
    periods: list[tuple[float, float, float]] = []
    for start, end, value in zip(since.tolist(), days, values, strict=True):
        while counts and value < 0 and periods and periods[-1][1] >= start:
            start, _, earlier = periods.pop()
            value += earlier
        if start >= 0 and not (counts and value < 0):
            periods.append((start, end, value))
    since, days, values = np.reshape(periods, (-1, 3)).T
    return Observations(rows, days, since, values, series.underreported(model))


def period_of(days: np.ndarray) -> float:
    """The usual spacing: a missing row is a gap, not a longer period."""
    gaps, counts = np.unique(np.diff(days).round(9), return_counts=True)
    return float(gaps[counts.argmax()]) if len(gaps) else 1.0


def counterpart(
    run: Run, series: Series, day_zero: datetime.date | None, reporting: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The model's curve for a series, as days and values; None if the model has no such thing."""
    try:
        rows = series.rows(run.model)
    except InputError:
        return None
    share = reporting if series.underreported(run.model) else 1

    def level(days: np.ndarray) -> np.ndarray:
        return share * run.trajectory.at(days)[rows].sum(axis=0)

    days, observed = run.curves.days, series.days_from(day_zero, run.model.unit)
    if series.kind == "new":
        days = days[days >= period_of(observed)]
        return (days, level(days) - level(days - period_of(observed))) if len(days) else None
    inside = np.flatnonzero((observed >= 0) & (observed <= run.scenario.days))[:1]
    if series.kind == "cumulative" and len(inside):  # what was counted before is not the model's
        return days, level(days) + series.values[inside[0]] - level(observed[inside])
    return days, level(days)
