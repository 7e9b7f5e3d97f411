"""What a plan adds to the time series: shaded measures, the capacity, and R over time."""

from typing import Any

import numpy as np

from components.kit import sentences, style, wording
from components.kit.style import Theme, Trace
from simulation.run import Run
from simulation.scenario import Scenario

Marks = list[dict[str, Any]]
LABEL_ROWS = 3
DARKEST = 0.3  # Where most bands overlap, the curves must still stand out.


def measure_bands(scenario: Scenario, theme: Theme) -> tuple[Marks, Marks]:
    """The shapes, and for `assets/bands.js` the days that each stands for."""
    shapes, bands = [], []
    measures = scenario.interventions
    overlap = max(
        (sum(m.start <= at.start < (m.end or np.inf) for m in measures) for at in measures),
        default=1,
    )
    crowded = overlap > LABEL_ROWS
    shade = style.translucent(theme.accent, round(DARKEST / overlap, 4)) if crowded else theme.wash
    for number, measure in enumerate(measures):
        if measure.start >= scenario.days:
            continue
        end = min(scenario.days, measure.end or scenario.days)
        name = sentences.measure_name(scenario.model, measure)
        width = (end - measure.start) / scenario.days * 100
        fits = len(measures) == 1 or (width > 0.7 * len(name) and not crowded)
        label = {
            "text": "<br>" * (number % LABEL_ROWS) + style.text(wording.shortened(name))
            if fits
            else "",
            "textposition": "top left",
            "font": {"size": 11, "color": theme.accent},
        }
        band = {
            "name": f"band:{number}",
            "type": "rect",
            "x0": measure.start,
            "x1": end,
            "y0": 0,
            "y1": 1,
            "fillcolor": shade,
            "line": {"width": 0},
        }
        shapes += [band | {"yref": "y domain", "label": label}, band | {"yref": "y3 domain"}]
        bands.append({"number": number, "start": measure.start, "end": measure.end})
    return shapes, bands


def capacity_line(days: float, height: float, theme: Theme) -> Trace:
    """A trace, not a shape, so that the axis makes room for it."""
    colour = theme.roles["quarantined"]
    return {
        "uid": "capacity",
        "name": "Quarantine capacity",
        "x": [0, days],
        "y": [height, height],
        "mode": "lines+text",
        "text": ["", "capacity"],
        "textposition": "top left",
        "textfont": {"color": colour},
        "line": {"color": colour, "width": 1.2, "dash": "longdash"},
        "hoverinfo": "skip",
        "showlegend": False,
        "cliponaxis": False,
    }


def reproduction_panel(
    run: Run, days: np.ndarray, theme: Theme
) -> tuple[list[Trace], dict[str, Any]]:
    """The effective reproduction number, with R0 for each set of measures; and their axis."""
    curves = run.curves
    effective = run.effective_r(curves.days, curves.people)
    levels = [
        (day, analysis.finite_r0) for start, end, analysis in run.periods for day in (start, end)
    ]
    shared = {"yaxis": "y3", "mode": "lines", "showlegend": False}
    traces = [
        shared
        | {
            "uid": "effective",
            "name": "Effective R",
            "x": days,
            "y": style.compact(effective),
            "line": {"color": theme.accent, "width": 2},
        },
        shared
        | {
            "uid": "in-force",
            "name": "R₀ with the measures in force",
            "x": [day for day, _ in levels],
            "y": [r0 for _, r0 in levels],
            "mode": "lines+text",
            "text": ["" for _ in levels[1:]] + ["R₀" if levels[-1][1] is not None else ""],
            "textposition": "middle right",
            "cliponaxis": False,
            "line": {"color": theme.faint, "width": 1.2},
            "hoverinfo": "skip",
        },
    ]
    top = max(1.5, np.nan_to_num(effective).max(), *(r0 or 0 for _, r0 in levels))
    high = float(f"{top:.1g}") if top > 9 else round(top)
    scale = (
        {"type": "log", "range": [-1, np.log10(top) + 0.2]}
        if top > 8
        else {"range": [0, 1.1 * top]}
    )
    ticks = [1, high] if top > 8 else [0, 1, high] if high < 4 else [1, high]
    return traces[::-1], scale | {
        "tickvals": ticks,
        "ticktext": list(map(wording.figure, ticks)),
        "hoverformat": ".2f",
        "showgrid": False,
        "fixedrange": True,
    }
