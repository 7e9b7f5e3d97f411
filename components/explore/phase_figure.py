"""Two compartments against each other. A projection, so it has no nullclines or vector field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from components.kit import style
from components.kit.style import Figure, Theme, Trace
from simulation.bifurcations.cycles import Cycle
from simulation.equilibria.equilibrium import Equilibrium
from simulation.run import Run


@dataclass(frozen=True)
class _Span:
    low: float
    high: float
    log: bool = False

    def share(self, values: np.ndarray) -> np.ndarray:
        if self.log:
            return np.log(np.maximum(values, self.low / 2) / self.low) / math.log(
                self.high / self.low
            )
        return (values - self.low) / (self.high - self.low)

    def axis(self) -> dict[str, Any]:
        shared = {
            "hoverformat": style.hover_format(self.high / 1e4 if self.log else self.high),
            "nticks": 5,
        }
        if self.log:
            # Written out, a million would run into the axis's title.
            short = {"tickformat": "~s"} if self.low > 0.1 else {}
            return shared | style.log_range(self.high, self.low) | short
        margin = 0.05 * (self.high - self.low)
        return (
            shared
            | style.short_ticks(self.high)
            | {"range": [self.low - margin, self.high + margin]}
        )


def phase_plot(
    run: Run,
    runs: dict[str, list[np.ndarray]],
    cycle: Cycle | None,
    axes: tuple[int, int],
    log: bool,
    theme: Theme,
) -> Figure:
    model = run.model
    # A counter, such as the dead, has no value at an equilibrium.
    resting = [] if set(axes) & set(model.counters) else run.analysis.equilibria
    cycle = cycle if resting else None
    paths = [path for group in runs.values() for path in group] + ([cycle.people] if cycle else [])
    spans = [
        _span(i, paths, resting, log and i in model.infected, i in model.infected) for i in axes
    ]
    traces = []
    for name, colour, width in (
        ("Other starts", style.translucent(theme.faint, 0.7), 1.1),
        ("Your starts", theme.accent, 1.6),
        ("Later", style.translucent(theme.roles["infectious"], 0.5), 1.3),
        ("This run", theme.roles["infectious"], 2.4),
    ):
        for number, path in enumerate(runs[name]):
            traces += _path(path[list(axes)], spans, name, colour, width, number == 0)
    if cycle:
        line = _path(cycle.people[list(axes)], spans, "Cycle", theme.ink, 2, True)[0]
        traces.append(line | {"showlegend": True})
    for stable in (True, False):
        if states := [e for e in resting if e.stable == stable]:
            traces.append(
                {
                    "name": "Stable" if stable else "Unstable",
                    "x": [
                        max(e.state[axes[0]], spans[0].low if spans[0].log else 0) for e in states
                    ],
                    "y": [
                        max(e.state[axes[1]], spans[1].low if spans[1].log else 0) for e in states
                    ],
                    "text": [f"{e.kind.capitalize()} equilibrium" for e in states],
                    "hoverinfo": "text+name",
                    "mode": "markers",
                    "cliponaxis": False,
                    "marker": {
                        "symbol": "circle" if stable else "circle-open",
                        "size": 11,
                        "color": theme.ink,
                        "line": {"width": 0 if stable else 2},
                    },
                }
            )
    x, y = (
        style.axis(
            theme,
            style.text(model.label(model.compartments[i])) + " (log)" * span.log,
            **span.axis(),
        )
        for i, span in zip(axes, spans, strict=True)
    )
    return style.figure(
        traces,
        theme,
        (model, axes, [span.log for span in spans]),
        xaxis=x,
        yaxis=y,
        showlegend=True,
        legend=style.KEY,
        margin={"l": 54, "r": 10, "t": 24, "b": 38},
        hovermode="closest",
        hoverdistance=6,
        clickanywhere=True,
        meta={"click": "start-at", "axes": axes},
    )


def _span(
    compartment: int,
    paths: Sequence[np.ndarray],
    resting: Sequence[Equilibrium],
    log: bool,
    infected: bool,
) -> _Span:
    values = np.concatenate([path[compartment] for path in paths])
    low, high = float(values.min()), float(values.max())
    reach = 3 * (high - low) or math.inf
    # An equilibrium far away would squeeze the runs into a corner.
    near = [x for e in resting if low - reach <= (x := float(e.state[compartment])) <= high + reach]
    low, high = min([low, *near]), max([high, *near])
    if high - low <= 1e-6 * high or high < 1e-30:
        low, high = 0, 2 * high if high >= 1e-30 else 1
    levels = [float(e.state[compartment]) for e in resting if e.stable and e.state[compartment]]
    # A linear axis would put the endemic state, and the spiral round it, on top of the other axis.
    if infected and levels and min(levels) < 0.04 * high:
        return _Span(min(levels) / 1000, high, log=True)
    return _Span(max(min(low, high / 10), high / 1e6), high, log=True) if log else _Span(low, high)


def _path(
    points: np.ndarray, spans: list[_Span], name: str, colour: str, width: float, first: bool
) -> list[Trace]:
    """A run's line, with a dot at its start and arrows spread along its drawn length."""
    shares = np.array([span.share(row) for span, row in zip(spans, points, strict=True)])
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(shares))))
    # A point every pixel or so is enough.
    kept = np.union1d(np.unique(travelled // 0.004, return_index=True)[1], [len(travelled) - 1])
    points, travelled = points[:, kept], travelled[kept]
    points = np.array(
        [np.maximum(row, s.low / 2) if s.log else row for s, row in zip(spans, points, strict=True)]
    )
    count = int(min(5, math.ceil(travelled[-1] / 0.8))) if travelled[-1] > 0.04 else 0
    places = [(k + 0.4) / count * travelled[-1] for k in range(count)]
    # Plotly turns an arrow away from the point before it, so each gets an unseen one behind.
    along = [0, *(distance for place in places for distance in (place - 0.01, place))]
    marks = [np.interp(along, travelled, row) for row in points]
    line = {
        "name": name,
        "x": style.compact(points[0]),
        "y": style.compact(points[1]),
        "mode": "lines",
        "line": {
            "color": colour,
            "width": width,
            "dash": "dash" if name == "Your starts" else "solid",
            "shape": "spline" if name == "Later" else "linear",
        },
        "showlegend": first and name == "This run",
        "hovertemplate": "%{x:,.3~r} across, %{y:,.3~r} up<extra></extra>",
    }
    arrows = {
        "x": style.compact(marks[0]),
        "y": style.compact(marks[1]),
        "mode": "markers",
        "marker": {
            "symbol": ["square", *["circle", "arrow"] * count],
            "size": [3 + width, *[0, 7 + 2 * width] * count],
            "angleref": "previous",
            "color": colour,
            "opacity": 1,
            "line": {"width": 0},
        },
        "showlegend": False,
        "hoverinfo": "skip",
    }
    if name == "This run":
        return [line | {"uid": "run"}, arrows | {"uid": "run-arrows"}]
    return [line, arrows]
