"""Observed series as dots, the model as lines, and what is left between them."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from components.kit import style
from components.kit.scale import Scale, day_axis
from components.kit.style import Figure, Theme, Trace
from components.state.view import View
from models.time_units import TimeUnit
from simulation.fitting.series import Series, counterpart
from simulation.run import Run

_SYMBOLS = ("circle", "square", "diamond", "triangle-up")


def _dots(name: str, number: int, x: np.ndarray, y: np.ndarray, theme: Theme) -> Trace:
    marker = {
        "color": theme.series[number],
        "symbol": _SYMBOLS[number],
        "size": 7 if len(x) < 100 else 4,
        "opacity": 0.75,
    }
    return {
        "uid": f"data{number}",
        "name": style.wrapped(name, 44),
        "x": style.compact(x),
        "y": style.compact(y),
        "mode": "markers",
        "marker": marker,
    }


def model_and_data(
    run: Run,
    series: Sequence[Series],
    day_zero: date | None,
    view: View,
    reporting: float,
    theme: Theme,
) -> Figure:
    scale, length = Scale.of(run, view), run.scenario.days
    traces, curves = [], []
    for number, one in enumerate(series):
        days, values = one.days_from(day_zero, run.model.unit), np.array(one.values) * scale.factor
        traces.append(_dots(one.name, number, days, values, theme))
        curves.append(np.append(0, values[(days >= 0) & (days <= length)]))
        if line := counterpart(run, one, day_zero, reporting):
            curves.append(np.append(0, line[1] * scale.factor))
            traces.append(
                {
                    "uid": f"model{number}",
                    "name": "Model",
                    "x": style.compact(line[0]),
                    "y": style.compact(curves[-1][1:]),
                    "mode": "lines",
                    "line": {"color": theme.series[number], "width": 2, "simplify": False},
                }
            )
    vertical = scale.axis(curves)
    if not view.log:  # only what falls inside the run sets the height
        vertical |= {"range": [1.05 * min(c.min() for c in curves), 1.08 * scale.bounds(curves)[1]]}
    return style.figure(
        traces,
        theme,
        (length, view.log, view.percent, len(series)),
        xaxis=day_axis(theme, length, run.model.unit, day_zero=day_zero if view.dates else None),
        yaxis=style.axis(theme, scale.title("People"), **vertical),
        showlegend=True,
        margin={"l": 58, "r": 24, "t": 28, "b": 40},
        meta={"series": style.text(repr([one.name for one in series]))},
    )


def residual_plot(
    residuals: Sequence[tuple[np.ndarray, np.ndarray]],
    series: Sequence[Series],
    unit: TimeUnit,
    day_zero: date | None,
    theme: Theme,
) -> Figure:
    traces = [_dots(one.name, n, *residuals[n], theme) for n, one in enumerate(series)]
    last = max(float(days[-1]) for days, _ in residuals)
    return style.figure(
        traces,
        theme,
        last,
        xaxis=day_axis(theme, last * 1.02, unit, day_zero=day_zero),
        yaxis=style.axis(theme, "Data minus fit (standardised)", hoverformat=".2f")
        | {"zeroline": True, "zerolinecolor": theme.muted},
    )
