"""Peaks labelled in place."""

import numpy as np

from components.kit import style, wording
from components.kit.scale import Scale
from components.kit.style import Theme, Trace
from models.model import Model
from simulation.run import Run
from simulation.solver.features import Peak

MAX_LINES = 16


def series_of(model: Model) -> list[tuple[str, list[int]]]:
    """The lines to draw, the infected first. A large model gets one for each role."""
    if len(model.lines) <= MAX_LINES:
        lines = model.lines
    else:
        roles = dict.fromkeys(model.roles)
        lines = [(f"All {role}", model.with_role(role)) for role in roles]
    return sorted(lines, key=lambda line: line[1][0] not in model.infected)


class _LabelPlaces:
    """Finds each peak a side on which its words cover no other words, and the fewest curves."""

    # Plotly's name for the side, the shift in half labels, and the dashes that lead there.
    SIDES = (
        ("top center", 0, 1, 0),
        ("top right", 1, 1, 0),
        ("top left", -1, 1, 0),
        ("middle right", 1.1, 0, 0),
        ("middle left", -1.1, 0, 0),
        *(("middle right", 1.15 + 0.25 * dashes, 0, dashes) for dashes in (2, 4, 6)),
    )

    def __init__(
        self, run: Run, scale: Scale, shown: list[np.ndarray], size: tuple[float, float]
    ) -> None:
        self.scale, self.bounds, self.size = scale, scale.bounds(shown), size
        self.length, self.unit = run.scenario.days, run.model.unit
        self.across = np.linspace(0, 1, 400)
        self.curves = np.array(
            [
                np.interp(self.across * self.length, run.curves.days, scale.height(c, self.bounds))
                for c in shown
                if len(c) > 1
            ]
        )
        # Where the upright note on the last case stands.
        self.note = (run.last_case_day or np.inf) / self.length
        self.taken: list[tuple[float, float]] = []

    def __call__(self, peak: Peak) -> tuple[str, str]:
        """The side, and the words to put there: none if there is no room."""
        width, height = self.size
        level = float(self.scale.height(peak.value * self.scale.factor, self.bounds))
        free = []
        for side, right, up, dashes in self.SIDES:
            x, y = peak.day / self.length + right * width / 2, level + up * height * 0.7
            clear = abs(x - self.note) > 0.65 * width and all(
                abs(x - a) >= width or abs(y - b) >= height for a, b in self.taken
            )
            if clear and width / 2 - 0.01 <= x <= 1.01 - width / 2 and y > height / 2:
                near = self.curves[:, np.abs(self.across - x) < width / 2]
                crossed = (near.max(axis=1) > y - height / 2) & (near.min(axis=1) < y + height / 2)
                crossings = int(crossed.sum())
                if not (crossings and dashes):
                    free.append((crossings, side, dashes, (x, y)))
                if not crossings:
                    break
        if not free:
            return "top center", ""
        _, side, dashes, centre = min(free, key=lambda choice: choice[0])
        self.taken.append(centre)
        if dashes:  # no other words may lie on the line or its dot
            self.taken.append((peak.day / self.length + width / 2, level))
        words = f"{self.scale.words(peak.value)} · {wording.moment(peak.day, self.unit)}"
        return side, f"{'—' * dashes} {words}".lstrip()


def peak_labels(
    run: Run, scale: Scale, shown: list[np.ndarray], theme: Theme, narrow: bool
) -> list[Trace]:
    """A dot on each peak, with words wherever they would not cover other words."""
    model, length = run.model, run.scenario.days
    infectious = model.with_role("infectious")
    lines = [rows for _, rows in series_of(model) if rows[0] in model.infected]
    order = sorted(lines, key=lambda rows: rows[0] not in infectious)[:6]
    places_for = _LabelPlaces(run, scale, shown, (0.34 if narrow else 0.14, 0.11))

    traces = []
    for rows in order:
        i, highest = rows[0], run.group_peak(rows)
        peaks = [highest] if highest.day and highest.value else []
        if rows == infectious:
            peaks += [wave for wave in run.infectious_waves[:3] if wave.day != highest.day]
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
                "text": [words for _, words in places],
                "textposition": [side for side, _ in places],
                "textfont": {"color": theme.ink, "size": 11, "shadow": style.halo(theme)},
                "marker": {"color": colour, "size": 7},
                "cliponaxis": False,
            }
        )
    return traces
