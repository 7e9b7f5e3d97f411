"""The four charts of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from components.kit import style, wording
from components.kit.style import Figure, Theme, Trace
from simulation.policy.choices import Lengths
from simulation.policy.contact import Timeline

_MARGIN = {"l": 46, "r": 14, "t": 26, "b": 38}


def _line(name: str, x: Any, y: Any, colour: str, **line: Any) -> Trace:
    line = {"color": colour, "width": 2.2, **line}
    return {
        "name": name,
        "x": style.compact(x),
        "y": style.compact(y),
        "mode": "lines",
        "line": line,
    }


def _dot(name: str, x: float, y: float, words: str, side: str, theme: Theme) -> Trace:
    return {
        "name": name,
        "showlegend": False,
        "x": [x],
        "y": [y],
        "mode": "markers+text",
        "text": [words],
        "textposition": side,
        "textfont": {"color": theme.accent, "shadow": style.halo(theme)},
        "marker": {"size": 11, "color": theme.accent, "line": {"color": theme.paper, "width": 2}},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }


def timeline_chart(
    found: Timeline, marks: dict[str, tuple[str, float]], since: str, theme: Theme
) -> Figure:
    """`marks` are the days that can be dragged, each with its words, by the name of its action."""
    last, colour = float(found.days[-1]), theme.roles["infectious"]
    top = max(found.transmission.max(), np.sort(found.onsets)[-3], 1e-9)
    traces = [
        _line("Prevented", found.days, found.stopped, colour, width=0)
        | {"fill": "tozeroy", "fillcolor": style.translucent(theme.accent, 0.3), "legendrank": 3},
        _line("Infects others", found.days, found.transmission, colour) | {"legendrank": 1},
        _line("Falls ill", found.days, found.onsets, theme.ink, width=1.4, dash="dot")
        | {"legendrank": 2},
    ]
    shapes, labels = [], []
    for level, (words, day) in enumerate(reversed(marks.values())):
        shapes.append(
            {
                "type": "line",
                "x0": day,
                "x1": day,
                "y0": 0,
                "y1": 1,
                "yref": "y domain",
                "line": {"color": theme.accent, "width": 1.5},
            }
        )
        share = day / last
        labels.append(
            style.note(
                f"↔ {words} {wording.figure(day)}",
                theme,
                x=day,
                y=1,
                yshift=-19 * level,
                yref="y domain",
                yanchor="top",
            )
            | {
                "font": {"size": 11, "color": theme.paper},
                "bgcolor": theme.accent,
                "borderpad": 2,
                "xanchor": "left" if share < 0.15 else "right" if share > 0.8 else "center",
            }
        )
    return style.figure(
        traces,
        theme,
        (last, since),
        xaxis=style.axis(
            theme,
            f"Days since {since}",
            range=[0, last],
            showgrid=False,
            showline=True,
            fixedrange=True,
            hoverformat=".1f",
        ),
        yaxis=style.axis(
            theme,
            "Share per day",
            range=[0, top / (0.97 - 0.115 * len(marks))],
            tickformat=".0%",
            hoverformat=".1%",
            nticks=4,
            fixedrange=True,
        ),
        shapes=shapes,
        annotations=labels,
        showlegend=True,
        legend=style.KEY | {"x": 0},
        margin=_MARGIN,
        hovermode="x unified",
        meta={"handles": [{"name": name, "x": day} for name, (_, day) in marks.items()]},
    )


def length_chart(
    found: Lengths, here: tuple[float, float], baseline: tuple[float, float] | None, theme: Theme
) -> Figure:
    """`here` and `baseline` are each a day of release and its R."""
    last = max(found.days[-1], here[0])
    days = np.append(found.days, last)
    plain, tested = (np.append(r, r[-1]) for r in (found.without_test, found.with_test))
    levels = [*plain, *tested, here[1], *(baseline or ())[1:]]
    low, high = min(levels), max(levels)
    room = max(0.22 * (high - low), 0.02)
    traces = [
        _line("No test", days, plain, theme.ink),
        _line("With a test", days, tested, theme.roles["removed"], dash="9px,3px"),
    ]
    if baseline:
        ring = {"size": 11, "color": theme.muted, "symbol": "circle-open", "line": {"width": 2}}
        traces.append(
            {
                "name": "Baseline",
                "x": baseline[:1],
                "y": baseline[1:],
                "mode": "markers",
                "marker": ring,
            }
        )
    side = "bottom " + ("left" if here[0] > 0.2 * last else "right")
    traces.append(_dot("This plan", *here, "this plan", side, theme))
    shapes = [style.rule(theme, x0=0, x1=1, xref="x domain", y0=1, y1=1)]
    notes = [
        style.note("R = 1", theme, x=1, xref="x domain", y=1, yanchor="bottom", xanchor="right")
    ] * bool(low - room < 1 < high + room)
    if (day := found.long_enough) is not None and day < last:
        wash = {
            "fillcolor": style.translucent(theme.muted, 0.09),
            "line": {"width": 0},
            "layer": "below",
        }
        shapes.append(
            {"type": "rect", "x0": day, "x1": last, "y0": 0, "y1": 1, "yref": "y domain"} | wash
        )
        words = "a further day<br>buys almost nothing"
        notes.append(
            style.note(
                words,
                theme,
                x=last,
                y=1,
                yref="y domain",
                xanchor="right",
                yanchor="top",
                align="right",
            )
        )
    return style.figure(
        traces,
        theme,
        last,
        xaxis=style.axis(
            theme,
            "Day of release, counted from exposure",
            range=[0, last],
            showgrid=False,
            showline=True,
            fixedrange=True,
            hoverformat=".1f",
        ),
        yaxis=style.axis(
            theme,
            "R",
            range=[max(low - room, 0), high + room],
            nticks=5,
            hoverformat=".2f",
            fixedrange=True,
        ),
        shapes=shapes,
        annotations=notes,
        showlegend=True,
        legend=style.KEY | {"x": 0},
        margin=_MARGIN,
        hovermode="x unified",
        meta={"handles": [{"name": "release_day", "x": here[0]}]},
    )


def steps_chart(r0: float, steps: dict[str, float], theme: Theme) -> Figure:
    """`steps` gives R after each measure in turn."""
    levels = [r0, *steps.values()]
    cuts = [max(a - b, 0) for a, b in pairwise(levels)]
    names = ["R₀, no measures", *steps, "R, this plan"]
    end = theme.roles["infectious" if levels[-1] >= 1 else "removed"]
    trace = {
        "type": "bar",
        "orientation": "h",
        "name": "Cases per case",
        "x": [r0, *cuts, levels[-1]],
        "base": [0, *levels[1:], 0],
        "y": list(range(len(names))),
        "text": [
            wording.r0(r0),
            *(f"−{cut:.2f}" if cut >= 0.005 else "almost 0" if cut > 1e-9 else "0" for cut in cuts),
            wording.r0(levels[-1]),
        ],
        "textposition": "outside",
        "textfont": {"color": theme.ink, "shadow": style.halo(theme)},
        "width": 0.62,
        "marker": {"color": [theme.faint, *[theme.accent] * len(cuts), end]},
        "hoverinfo": "skip",
        "cliponaxis": False,
    }
    return style.figure(
        [trace],
        theme,
        None,
        xaxis=style.axis(
            theme,
            "People infected by one case",
            range=[0, 1.22 * max(r0, 1)],
            fixedrange=True,
            nticks=6,
        ),
        yaxis=style.axis(
            theme,
            tickvals=trace["y"],
            ticktext=[f"{name} " for name in names],
            range=[len(names) - 0.5, -0.5],
            showgrid=False,
            fixedrange=True,
            automargin=True,
        ),
        shapes=[
            style.rule(theme, x0=1, x1=1, y0=0, y1=1, yref="y domain")
            | {"line": {"color": theme.ink, "width": 1.2, "dash": "dot"}}
        ],
        annotations=[
            style.note("stops below 1", theme, x=1, y=1, yref="y domain", yanchor="bottom")
        ],
        margin=_MARGIN | {"t": 18},
    )


@dataclass(frozen=True)
class MappedDisease:
    """`limit` is the highest R0 that the policy would hold for a disease with this timing."""

    name: str
    unannounced: float
    r0: float
    limit: float
    chosen: bool


def disease_map(mapped: Sequence[MappedDisease], theme: Theme, narrow: bool) -> Figure:
    low = min(0.8, 0.8 * min(max(one.r0, 0.1) for one in mapped))
    high = 1.6 * max(15, *(one.r0 for one in mapped))
    shares = np.geomspace(1 / high, 1, 40)
    traces = [
        _line("Limit of perfect isolation", shares, 1 / shares, theme.faint, width=1.4, dash="dash")
        | {"hoverinfo": "skip", "showlegend": False},
        {
            "x": [x for one in mapped for x in (one.unannounced, one.unannounced, None)],
            "y": [y for one in mapped for y in (max(one.r0, low), min(one.limit, high), None)],
            "mode": "lines",
            "line": {"color": theme.faint, "width": 1},
            "hoverinfo": "skip",
            "showlegend": False,
        },
        {
            "name": "Highest R₀ held",
            "x": [one.unannounced for one in mapped],
            "y": [min(one.limit, high) for one in mapped],
            "hovertext": [
                f"{style.text(one.name)}: held up to R₀ {wording.figure(min(one.limit, 1e6), 2)}"
                for one in mapped
            ],
            "hoverinfo": "text",
            "mode": "markers",
            "marker": {
                "symbol": "line-ew",
                "size": 13,
                "line": {"color": theme.accent, "width": 2.5},
            },
            "legendrank": 3,
        },
    ]
    sides = _label_sides(mapped, math.log(high / low), 0.028 if narrow else 0.016)
    for name, role, symbol, stopped in (
        ("Stopped", "removed", "circle", True),
        ("Spreads", "infectious", "diamond", False),
    ):
        group = [one for one in mapped if (one.r0 < one.limit) == stopped]
        labels = [style.text(one.name.partition(" (")[0][:16]) for one in group]
        traces.append(
            {
                "name": name,
                "x": [one.unannounced for one in group],
                "y": [max(one.r0, low) for one in group],
                "text": [
                    f"<b>{label}</b>" if one.chosen else label
                    for one, label in zip(group, labels, strict=True)
                ],
                "hovertext": [
                    f"{style.text(one.name)}: R₀ {wording.figure(one.r0)},"
                    f" {wording.percent(one.unannounced, 2)} unannounced"
                    for one in group
                ],
                "hoverinfo": "text",
                "mode": "markers+text",
                "textposition": [sides[one] for one in group],
                "textfont": {"color": theme.ink, "shadow": style.halo(theme)},
                "marker": {
                    "symbol": symbol,
                    "size": [13 if one.chosen else 9 for one in group],
                    "color": theme.roles[role],
                },
                "legendrank": 2 - stopped,
                "cliponaxis": False,
            }
        )
    return style.figure(
        traces,
        theme,
        None,
        xaxis=style.axis(
            theme,
            "Spread that no symptom announces",
            range=[-0.02, 1.02],
            tickformat=".0%",
            showgrid=False,
            showline=True,
            fixedrange=True,
            nticks=6,
        ),
        yaxis=style.axis(
            theme,
            "R₀",
            type="log",
            range=np.log10([low, high]).tolist(),
            tickvals=[0.2, 1, 2, 5, 10, 20, 50, 100],
            fixedrange=True,
        ),
        annotations=[
            style.note(
                "dashed: the limit of perfect isolation",
                theme,
                x=1,
                xref="x domain",
                y=1,
                yref="y domain",
                xanchor="right",
                yanchor="top",
            )
        ],
        showlegend=True,
        legend=style.KEY | {"x": 0},
        margin=_MARGIN,
        hovermode="closest",
    )


def _label_sides(
    mapped: Sequence[MappedDisease], height: float, letter: float
) -> dict[MappedDisease, str]:
    """The side on which each name covers the fewest other names and marks."""

    def place(unannounced: float, r0: float) -> complex:
        return complex(unannounced, math.log(max(r0, 1e-3)) / height)

    taken = [
        (place(one.unannounced, level), 0.015) for one in mapped for level in (one.r0, one.limit)
    ]
    sides = {}
    for one in mapped:
        half = letter * len(one.name.partition(" (")[0][:16]) / 2
        across, here = half + 0.025, place(one.unannounced, one.r0)
        spots = {
            "middle right": across,
            "top right": across + 0.06j,
            "bottom right": across - 0.06j,
            "top center": 0.075j,
            "bottom center": -0.075j,
            "middle left": -across,
        }

        def crowding(
            side: str, spots: dict[str, Any] = spots, here: complex = here, half: float = half
        ) -> int:
            centre = here + spots[side]
            outside = centre.real - half < -0.03 or centre.real + half > 1.04
            return 9 * outside + sum(
                abs((centre - other).real) < half + reach and abs((centre - other).imag) < 0.055
                for other, reach in taken
            )

        sides[one] = min(spots, key=crowding)
        taken.append((here + spots[sides[one]], half))
    return sides
