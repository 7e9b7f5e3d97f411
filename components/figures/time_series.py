"""The run over time: the infected in one panel, everyone else in another."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from components import wording
from components.figures import style
from components.figures.style import Figure, Theme, Trace
from components.workspace import View
from simulation.service import Peak, Run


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
        least = min(
            (float(np.quantile(c, 0.15 if c[0] == 0 else 0)) for c in curves if c.any()), default=0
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


def day_axis(theme: Theme, days: float, titled: bool = True, **settings: Any) -> dict[str, Any]:
    title = f"Day ({wording.duration(days)} in all)" if days > 730 else "Day"
    shared = {
        "range": [0, days],
        "showline": True,
        "showgrid": False,
        "tickformat": ",~r",
        "hoverformat": ",.2~f",
    }
    return style.axis(
        theme,
        title if titled else "",
        unifiedhovertitle={"text": "Day %{x:,.2~f}"},
        **shared | settings,
    )


def time_series(run: Run, view: View, theme: Theme, narrow: bool) -> Figure:
    model, curves, scale = run.model, run.curves, Scale.of(run, view)
    days = style.compact(curves.days)
    people = curves.people * scale.factor
    incidence = curves.incidence * scale.factor
    traces: list[Trace] = [
        {
            "uid": f"c{i}",
            "name": style.text(model.label(model.compartments[i])),
            "legendgroup": f"c{i}",
            "x": days,
            "y": style.compact(people[i]),
            "mode": "lines",
            "line": style.line_of(model, i, theme),
            **({} if i in model.infected else {"xaxis": "x2", "yaxis": "y2"}),
        }
        for i in sorted(range(len(people)), key=lambda i: i not in model.infected)
    ]
    infected = list(people[model.infected])
    # A burst of infections in the first hour would flatten every other curve.
    towering = not view.log and incidence.max() > 2 * max(curve.max() for curve in infected)
    new_cases = {
        "uid": "incidence",
        "name": "New infections per day",
        "x": days,
        "y": style.compact(incidence),
        "mode": "lines",
        "line": {"color": theme.ink, "width": 1.4, "dash": "dot"},
        "visible": "legendonly" if towering else True,
    }
    traces.insert(len(infected), new_cases)
    shown = infected if towering else [*infected, incidence]
    others = [curve for i, curve in enumerate(people) if i not in model.infected]
    across = ([0, 1], [0, 1]) if narrow else ([0, 0.6], [0.68, 1])
    down = ([0.44, 1], [0, 0.33]) if narrow else ([0, 1], [0, 1])
    shapes, annotations = _last_case(run, theme)
    return style.figure(
        traces + _peak_labels(run, scale, shown, theme, narrow),
        theme,
        (model, run.scenario.days, view.log, view.percent),
        xaxis=day_axis(
            theme,
            run.scenario.days,
            domain=across[0],
            titled=not narrow,
        ),
        xaxis2=day_axis(
            theme, run.scenario.days, domain=across[1], anchor="y2", matches="x", nticks=5
        ),
        yaxis=style.axis(theme, scale.title("Infected"), domain=down[0], **scale.axis(shown)),
        yaxis2=style.axis(
            theme, scale.title("Everyone else"), domain=down[1], anchor="x2", **scale.axis(others)
        ),
        shapes=shapes,
        annotations=annotations,
        showlegend=True,
        legend={"tracegroupgap": 0, "traceorder": "normal", "y": 1.02}
        | (style.BELOW if narrow else {}),
        margin={"l": 54, "r": 20, "t": 18 if narrow else 34, "b": 40},
        hovermode="x unified",
        meta={"series": repr(model)},
    )


class _LabelPlaces:
    """Finds each peak a side on which its words cover no other words, and the fewest curves."""

    SIDES = (
        ("top center", 0, 1),
        ("top right", 1, 1),
        ("top left", -1, 1),
        ("middle right", 1.1, 0),
        ("middle left", -1.1, 0),
    )

    def __init__(
        self, run: Run, scale: Scale, shown: list[np.ndarray], size: tuple[float, float]
    ) -> None:
        self.scale, self.bounds, self.size = scale, scale.bounds(shown), size
        self.length = run.scenario.days
        self.across = np.linspace(0, 1, 400)
        self.curves = np.array(
            [
                np.interp(self.across * self.length, run.curves.days, scale.height(c, self.bounds))
                for c in shown
            ]
        )
        self.taken: list[tuple[float, float]] = []

    def __call__(self, peak: Peak) -> str | None:
        width, height = self.size
        level = float(self.scale.height(peak.value * self.scale.factor, self.bounds))
        free = []
        for side, right, up in self.SIDES:
            x, y = peak.day / self.length + right * width / 2, level + up * height * 0.7
            clear = all(abs(x - a) >= width or abs(y - b) >= height for a, b in self.taken)
            if clear and width / 2 - 0.01 <= x <= 1.01 - width / 2 and y > height / 2:
                near = self.curves[:, np.abs(self.across - x) < width / 2]
                crossed = (near.max(axis=1) > y - height / 2) & (near.min(axis=1) < y + height / 2)
                free.append((int(crossed.sum()), side, (x, y)))
        if not free:
            return None
        _, side, centre = min(free, key=lambda choice: choice[0])
        self.taken.append(centre)
        return side


def _peak_labels(
    run: Run, scale: Scale, shown: list[np.ndarray], theme: Theme, narrow: bool
) -> list[Trace]:
    """A dot on each peak, with words wherever they would not cover other words."""
    model, length = run.model, run.scenario.days
    infectious = model.with_role("infectious")
    order = sorted(model.infected, key=lambda i: i not in infectious)[:6]
    places_for = _LabelPlaces(run, scale, shown, (0.34 if narrow else 0.14, 0.085))

    traces = []
    for i in order:
        peaks = [run.peak(i)] if run.peak(i).day and run.peak(i).value else []
        if [i] == infectious:
            peaks += [wave for wave in run.infectious_waves[:3] if wave.day != run.peak(i).day]
        floor = places_for.bounds[0] / scale.factor if scale.log else 0
        peaks = [peak for peak in peaks if peak.day < length and peak.value > floor]
        places = list(map(places_for, peaks))
        colour = style.line_of(model, i, theme)["color"]
        traces.append(
            {
                "uid": f"peak{i}",
                "legendgroup": f"c{i}",
                "showlegend": False,
                "hoverinfo": "skip",
                "x": [peak.day for peak in peaks],
                "y": [peak.value * scale.factor for peak in peaks],
                "mode": "markers+text",
                "text": [
                    f"{scale.words(peak.value)} · day {wording.day(peak.day)}" if where else ""
                    for peak, where in zip(peaks, places, strict=True)
                ],
                "textposition": [where or "top center" for where in places],
                "textfont": {"color": theme.ink, "size": 11, "shadow": style.halo(theme)},
                "marker": {"color": colour, "size": 7},
                "cliponaxis": False,
            }
        )
    return traces


def _last_case(run: Run, theme: Theme) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    day = run.last_case_day
    if day is None:
        return [], []
    late = day > 0.9 * run.scenario.days
    words = f"under 1 infected: day {wording.day(day)}"
    side = "right" if late else "left"
    return (
        [style.rule(theme, x0=day, x1=day, y0=0, y1=1, yref="y domain", name="passing")],
        [
            style.note(
                words,
                theme,
                x=day,
                y=0.02,
                yanchor="bottom",
                textangle=-90,
                yref="y domain",
                xanchor=side,
                name="passing",
            )
        ],
    )
