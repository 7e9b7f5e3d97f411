"""Heat maps with the current choice marked. A click applies the point."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from components.kit import style, wording
from components.kit.style import Figure, Theme, Trace
from models.ranges import Range


@dataclass(frozen=True)
class Side:
    title: str
    span: Range
    values: np.ndarray
    now: float

    def axis(self, theme: Theme) -> dict[str, Any]:
        ends = [self.span.low, self.span.high]
        scale = (
            {"type": "log", "range": np.log10(ends).tolist(), "dtick": 1}
            if self.span.log
            else {"range": ends}
        )
        return style.axis(
            theme,
            self.title,
            showgrid=False,
            fixedrange=True,
            minexponent=6,
            nticks=5,
            tickangle=0,
            hoverformat=".3~r",
            **scale,
        )


def r0_map(x: Side, y: Side, r0: np.ndarray, theme: Theme) -> Figure:
    """Colours go by the logarithm, so that halving and doubling look equally far from 1."""
    logs = np.log2(np.clip(r0, 1e-9, 1e9))
    reach = min(max(2, math.ceil(np.nanmax(np.append(logs, 0)))), 12)
    rungs = (0.25, 0.5, 1, 2, 4) if reach < 4 else (0.001, 0.01, 0.1, 1, 10, 100, 1000)
    ticks = [value for value in rungs if abs(math.log2(value)) <= reach]
    colours = [[0, theme.roles["susceptible"]], [0.5, theme.grid], [1, theme.roles["infectious"]]]
    heat = _heat(x, y, logs, "R₀") | {
        "zmin": -reach,
        "zmax": reach,
        "colorscale": colours,
        "zsmooth": "best",
    }
    heat["colorbar"] |= {
        "tickvals": list(map(math.log2, ticks)),
        "ticktext": list(map(wording.figure, ticks)),
    }
    heat |= {
        "customdata": style.compact(r0),
        "hovertemplate": "R₀ %{customdata:.2f} at %{x}, %{y}<extra></extra>",
    }
    contour = {
        "type": "contour",
        "name": "R₀ = 1",
        "x": x.values,
        "y": y.values,
        "z": style.compact(np.minimum(r0, 1e9)),
        "contours": {"start": 1, "end": 1, "size": 1, "coloring": "none"},
        "line": {"color": theme.ink, "width": 2},
        "hoverinfo": "skip",
        "showlegend": True,
    }
    return _framed([heat, contour], x, y, theme, "apply-r0-point", "You are here")


def outcome_map(x: Side, y: Side, values: np.ndarray, name: str, mark: str, theme: Theme) -> Figure:
    heat = _heat(x, y, values, name) | {
        "colorscale": [[0, theme.grid], [1, theme.roles["infectious"]]],
    }
    heat["hovertemplate"] = (
        f"{name}: %{{z:{style.hover_format(values.max())}}}<br>from %{{x}}, at"
        " %{y}<extra></extra>"
    )
    return _framed([heat], x, y, theme, "apply-measure-point", mark)


def _heat(x: Side, y: Side, values: np.ndarray, name: str) -> Trace:
    bar = {
        "title": {"text": name, "side": "right"},
        "thickness": 10,
        "outlinewidth": 0,
        "exponentformat": "B",
    }
    return {
        "type": "heatmap",
        "name": name,
        "x": x.values,
        "y": y.values,
        "z": style.compact(values),
        "colorbar": bar,
    }


def _framed(traces: list[Trace], x: Side, y: Side, theme: Theme, click: str, mark: str) -> Figure:
    here = {
        "name": mark,
        "x": [max(x.now, x.span.low)],
        "y": [max(y.now, y.span.low)],
        "mode": "markers",
        "marker": {"size": 12, "color": theme.accent, "line": {"color": theme.paper, "width": 2}},
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
    return style.figure(
        [*traces, here],
        theme,
        (x.title, y.title),
        xaxis=x.axis(theme),
        yaxis=y.axis(theme),
        showlegend=True,
        legend=style.KEY | {"x": 0},
        margin={"l": 60, "r": 10, "t": 26, "b": 40},
        meta={"click": click},
    )
