"""Sorted bars for sensitivities, and bands for uncertain curves."""

import numpy as np

from components.kit import style, wording
from components.kit.overlay import curves_in
from components.kit.scale import Scale, day_axis
from components.kit.style import Figure, Theme, Trace
from components.state.view import View
from models.model import Model
from simulation.run import Run
from simulation.studies.uncertainty import Uncertainty

MAX_BARS = 15


def ranked(values: dict[str, float]) -> list[str]:
    return sorted(values, key=lambda name: -round(abs(values[name]), 10))


def bars(model: Model, values: dict[str, float], title: str, theme: Theme, narrow: bool) -> Figure:
    """The largest first. Bars to the right raise the result, and bars to the left lower it."""
    names = ranked(values)[:MAX_BARS]
    if not names:
        return style.message("This model has no parameters.", theme)
    reach = (1.75 if narrow else 1.35) * max(1, *(abs(values[name]) for name in names))
    trace = {
        "type": "bar",
        "orientation": "h",
        "name": title,
        "x": [values[name] for name in names],
        "y": list(range(len(names))),
        "text": [
            f"{values[name]:+.2f}".replace("-", "−")
            if abs(values[name]) >= 0.005
            else "≈ 0"
            if values[name]
            else "0"
            for name in names
        ],
        "textposition": "outside",
        "textfont": {"color": theme.ink},
        "width": 0.6,
        "marker": {
            "color": [
                theme.roles["infectious" if values[name] > 0 else "susceptible"] for name in names
            ]
        },
        "hovertemplate": "%{x:.4~r}<extra></extra>",
    }
    words = [wording.shortened(model.file.parameters[name].label, 34) for name in names]
    labels = [
        f"{style.wrapped(label, 20 if narrow else 34)} {style.marked_symbol(name)} "
        for name, label in zip(names, words, strict=True)
    ]
    return style.figure(
        [trace],
        theme,
        None,
        xaxis=style.axis(theme, title, range=[-reach, reach], fixedrange=True, nticks=6)
        | {"zeroline": True, "zerolinecolor": theme.muted},
        yaxis=style.axis(
            theme,
            tickvals=trace["y"],
            ticktext=labels,
            range=[max(len(names), 4) - 0.5, -0.5],
            showgrid=False,
            fixedrange=True,
            automargin=True,
        ),
    )


def bands(run: Run, spread: Uncertainty, view: View, theme: Theme) -> Figure:
    scale = Scale.of(run, view)
    low, lower, median, upper, high = levels = spread.bands[view.compared] * scale.factor
    if not high.any():
        return style.message("This is not modelled, or is 0 in every draw.", theme)
    floor = scale.bounds(list(levels))[0] / 10 if view.log else 0
    around = style.compact(np.append(spread.days, spread.days[::-1]))
    traces: list[Trace] = [
        {
            "name": name,
            "x": around,
            "y": style.compact(np.maximum(np.append(a, b[::-1]), floor)),
            "mode": "none",
            "fill": "toself",
            "fillcolor": style.translucent(theme.accent, opacity),
            "hoverinfo": "skip",
        }
        for name, a, b, opacity in (
            ("90% of draws", low, high, 0.15),
            ("50% of draws", lower, upper, 0.3),
        )
    ]
    traces.append(
        {
            "name": "Median",
            "x": style.compact(spread.days),
            "y": style.compact(median),
            "mode": "lines",
            "line": {"color": theme.accent, "width": 2.4},
        }
    )
    return style.figure(
        traces,
        theme,
        (view.compared, view.log, view.percent, run.scenario.days),
        xaxis=day_axis(theme, run.scenario.days, run.model.unit),
        yaxis=style.axis(
            theme, scale.title(curves_in(run.model.unit)[view.compared]), **scale.axis(list(levels))
        ),
        showlegend=True,
        legend=style.KEY | {"x": 0},
        margin={"l": 54, "r": 18, "t": 26, "b": 40},
    )
