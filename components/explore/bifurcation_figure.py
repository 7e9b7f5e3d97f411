"""The infectious at equilibrium against R0 or a parameter."""

from typing import Any

import numpy as np

from components.kit import style, wording
from components.kit.style import Figure, Theme, Trace
from models.ranges import Range
from simulation.bifurcations.branches import Diagram
from simulation.bifurcations.cycles import Cycle
from simulation.run import Run

_POINTS = {
    "fold": ("Fold", "Fold"),
    "hopf": ("Hopf", "Waves begin or end (Hopf)"),
    "transcritical": ("Invasion", "Two branches cross (transcritical)"),
}


def bifurcation_diagram(
    run: Run,
    diagram: Diagram,
    cycles: list[list[tuple[float, Cycle]]],
    parameter: str | None,
    span: Range,
    theme: Theme,
) -> Figure:
    model = run.model
    infectious = model.with_role("infectious")
    traces: list[Trace] = []
    for number, stretch in enumerate(cycles):
        outline = [(value, cycle.high) for value, cycle in stretch] + [
            (value, cycle.low) for value, cycle in stretch[::-1]
        ]
        colour = theme.roles["infectious"]
        traces.append(
            {
                "name": "Waves",
                "showlegend": not number,
                "x": [value for value, _ in outline],
                "y": [level for _, level in outline],
                "mode": "markers",
                "marker": {"size": 4, "color": colour},
                "fill": "toself",
                "fillcolor": style.translucent(colour, 0.15),
                "hoveron": "points",
                "hovertemplate": "Waves reach %{y} at %{x:.4~r}<extra></extra>",
            }
        )
    for branch in diagram.branches:
        name = "Stable" if branch.stable else "Unstable"
        endemic = branch.kind == "endemic"
        traces.append(
            {
                "name": name,
                "showlegend": False,
                "x": style.compact(branch.values),
                "y": style.compact(np.array(branch.states)[:, infectious].sum(axis=1)),
                "mode": "lines",
                "line": {
                    "color": theme.roles["infectious"] if endemic else theme.ink,
                    "width": 2.2 if branch.stable else 1.6,
                    "dash": "solid" if branch.stable else "dash",
                },
                "hovertemplate": f"{name} {branch.kind}: %{{y}} at %{{x:.4~r}}<extra></extra>",
            }
        )
    special = [point for point in diagram.points if point.value not in diagram.thresholds]
    rightward = [
        span.share(p.value) < 0.15 or (p.kind == "hopf" and p is special[-1]) for p in special
    ]
    if special:
        traces.append(
            {
                "showlegend": False,
                "x": [point.value for point in special],
                "y": [point.state[infectious].sum() for point in special],
                "text": [_POINTS[point.kind][0] for point in special],
                "hovertext": [
                    f"{_POINTS[p.kind][1]} at {wording.figure(p.value, 5)}" for p in special
                ],
                "hoverinfo": "text",
                "mode": "markers+text",
                "textposition": ["top right" if right else "top left" for right in rightward],
                "textfont": {"color": theme.ink, "shadow": style.halo(theme)},
                "marker": {"symbol": "diamond", "size": 9, "color": theme.ink},
            }
        )
    here = (run.analysis.r0 or 0) if parameter is None else run.scenario.values[parameter]
    top = max((float(np.max(trace["y"], initial=0)) for trace in traces), default=0) or 1
    labels = [
        (span.share(p.value) + (0.07 if right else -0.07), p.state[infectious].sum() / top)
        for p, right in zip(special, rightward, strict=True)
    ]
    traces.append(_you_are_here(run, max(here, span.low), span, top, labels, theme))
    traces += _legend(diagram, theme)
    shapes, annotations = _thresholds(diagram, parameter, span, theme)
    title = style.parameter_title(model, parameter) if parameter else "R₀, by transmission"
    ends = [span.at(-0.02), span.at(1.02)]
    scale = (
        {"type": "log", "range": np.log10(ends).tolist(), "dtick": 1}
        if span.log
        else {"range": ends}
    )
    return style.figure(
        traces,
        theme,
        (model, parameter),
        xaxis=style.axis(theme, title, showgrid=False, minexponent=6, **scale),
        yaxis=style.axis(
            theme,
            "Infectious at rest",
            range=[-0.07 * top, 1.25 * top],
            hoverformat=style.hover_format(top),
            nticks=5,
            **style.short_ticks(top),
        ),
        shapes=shapes,
        annotations=annotations,
        showlegend=True,
        legend=style.KEY | {"x": -0.2},
        margin={"l": 54, "r": 10, "t": 24, "b": 38},
        hovermode="closest",
        meta={"varied": parameter},
    )


def _legend(diagram: Diagram, theme: Theme) -> list[Trace]:
    """Colour gives the kind of state, and dashes say that it is unstable."""
    kinds = {branch.kind for branch in diagram.branches}
    entries = (
        ("Endemic", theme.roles["infectious"], "solid", "endemic" in kinds),
        ("No disease", theme.ink, "solid", "disease-free" in kinds),
        (
            "If unstable",
            theme.muted,
            "5px,4px",
            not all(branch.stable for branch in diagram.branches),
        ),
    )
    return [
        {
            "name": name,
            "x": [None],
            "y": [None],
            "mode": "lines",
            "line": {"color": colour, "dash": dash},
        }
        for name, colour, dash, present in entries
        if present
    ]


def _you_are_here(
    run: Run, value: float, span: Range, top: float, labels: list[tuple[float, float]], theme: Theme
) -> Trace:
    """On each stable state, which is where runs end up; failing that, on the highest state."""
    equilibria = run.analysis.equilibria
    marked = [e for e in equilibria if e.stable] or equilibria[-1:]
    heights = [float(e.state[run.model.with_role("infectious")].sum()) for e in marked] or [0.0]
    place, below, words = (
        (span.share(value), heights[-1] / top),
        heights[-1] > 0.2 * top,
        "you are here",
    )
    side = _free_side(*place, labels)
    if side is None:  # a line further out
        side, words = _free_side(*place, []), f" <br>{words}" if below else f"{words}<br> "
    return {
        "uid": "here",
        "name": "You are here",
        "showlegend": False,
        "x": [value] * len(heights),
        "y": heights,
        "mode": "markers+text",
        "text": [""] * (len(heights) - 1) + [words],
        "textposition": ("bottom " if below else "top ") + (side or "center"),
        "textfont": {"color": theme.accent, "size": 11, "shadow": style.halo(theme)},
        "marker": {"size": 12, "color": theme.accent, "line": {"color": theme.paper, "width": 2}},
        "hovertemplate": "%{y} at %{x:.4~r}<extra></extra>",
        "cliponaxis": False,
    }


def _free_side(across: float, up: float, labels: list[tuple[float, float]]) -> str | None:
    """Where "you are here" fits beside the middles of other labels, all in shares of the axes."""
    shifts = {"center": 0.0, "right": 0.16, "left": -0.16}
    for side in list(shifts)[up > 0.2 :]:  # on a branch, the middle is taken
        middle = across + shifts[side]
        crowded = any(abs(x - middle) < 0.21 and abs(y - up) < 0.2 for x, y in labels)
        if 0.13 < middle < 0.87 and not crowded:
            return side
    return None


def _thresholds(
    diagram: Diagram, parameter: str | None, span: Range, theme: Theme
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    shapes, annotations = [], []
    for number, value in enumerate(diagram.thresholds):
        words = "Threshold: R₀ = 1"
        if parameter:
            words += f" at {wording.figure(value, 4)}"
        shapes.append(style.rule(theme, x0=value, x1=value, y0=0, y1=1, yref="y domain"))
        annotations.append(
            style.note(
                words,
                theme,
                x=np.log10(value) if span.log else value,
                y=1 - 0.1 * number,
                yref="y domain",
                yanchor="top",
                xanchor="left" if span.share(value) < 0.5 else "right",
            )
        )
    return shapes, annotations
