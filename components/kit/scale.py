"""The axes of a chart over time."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from components.kit import style, wording
from components.kit.style import Theme
from components.state.view import View
from simulation.run import Run


@dataclass(frozen=True)
class Scale:
    """People or percent, on a linear or a log axis."""

    factor: float
    percent: bool
    log: bool
    one_person: float | None

    @classmethod
    def of(cls, run: Run, view: View) -> "Scale":
        percent = view.percent and run.population > 0
        factor = 100 / run.population if percent else 1
        return cls(factor, percent, view.log, factor if run.counts_people else None)

    def title(self, who: str) -> str:
        return f"{who}, % of population" if self.percent else who

    def words(self, people: float) -> str:
        if self.percent:
            return wording.percent(people * self.factor / 100)
        return wording.people(people, short=True)

    def bounds(self, curves: list[np.ndarray]) -> tuple[float, float]:
        """A log axis stops at a hundredth of a person, or it would be all empty decades."""
        top = max((float(curve.max()) for curve in curves), default=0) or self.factor
        floor = min(self.one_person / 100, top / 1e3) if self.one_person else top / 1e7
        if not self.log:
            return floor, top
        # A curve that starts at 0 passes through every small value, which says nothing.
        least = min(
            (float(np.sort(c)[len(c) // 7 if c[0] == 0 else 0]) for c in curves if c.any()),
            default=0,
        )
        return max(floor, min(least / 2, top / 10)), top

    def axis(self, curves: list[np.ndarray]) -> dict[str, Any]:
        low, top = self.bounds(curves)
        shared = {"hoverformat": style.hover_format(top / 1e4 if self.log else top)}
        shared["ticksuffix"] = "%" if self.percent else ""
        if self.log:
            return shared | style.log_range(top, low)
        return shared | (
            {"rangemode": "tozero"} if any(c.any() for c in curves) else {"range": [0, top]}
        )

    def height(self, values: Any, bounds: tuple[float, float]) -> Any:
        """How far up the panel values lie, from 0 to 1."""
        low, top = bounds
        return (
            np.log(np.maximum(values, low) / low) / math.log(top / low)
            if self.log
            else values / top
        )


def day_axis(
    theme: Theme, days: float, titled: bool = True, day_zero: date | None = None, **settings: Any
) -> dict[str, Any]:
    title = f"Day ({wording.duration(days)} in all)" if days > 730 else "Day"
    shared: dict[str, Any] = {
        "range": [0, days],
        "showline": True,
        "showgrid": False,
        "tickformat": ",~r",
        "hoverformat": ",.2~f",
    }
    if day_zero and 3 <= days < (date.max - day_zero).days:
        ticks = np.arange(0, days + 1, math.ceil(days / settings.get("nticks", 6)))
        pattern = "%b %Y" if days > 400 else "%d %b"
        labels = [f"{day_zero + timedelta(float(day)):{pattern}}".lstrip("0") for day in ticks]
        shared |= {"tickvals": ticks, "ticktext": labels, "tickangle": 0}
        title = f"Date (day 0 is {day_zero.day} {day_zero:%B %Y})"
    return style.axis(
        theme,
        title if titled else "",
        unifiedhovertitle={"text": "Day %{x:,.2~f}"},
        **shared | settings,
    )
