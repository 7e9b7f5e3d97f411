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
    """Finds each peak a side on which its words cover no other words, and no curve."""

    # Plotly's name for the side, the way it lies from the dot, and the dashes that lead there.
    SIDES = (
        ("top center", 0, 1, 0),
        ("top right", 1, 1, 0),
        ("top left", -1, 1, 0),
        ("middle right", 1, 0, 0),
        ("middle left", -1, 0, 0),
        *(("middle right", 1, 0, dashes) for dashes in (2, 4, 6, 9, 12)),
    )

    def __init__(
        self, run: Run, scale: Scale, shown: list[np.ndarray], size: tuple[float, float]
    ) -> None:
        # `size` is that of a letter, as shares of the panel.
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
        self.taken: list[tuple[float, float, float]] = []

    def __call__(self, peak: Peak) -> tuple[str, str]:
        """The side, and the words to put there: fewer or none if there is no room."""
        size = self.scale.words(peak.value)
        level = float(self.scale.height(peak.value * self.scale.factor, self.bounds))
        letter, height = self.size
        for words in (f"{size} · {wording.moment(peak.day, self.unit)}", size):
            width, across = letter * (len(words) + 1), peak.day / self.length
            for side, right, up, dashes in self.SIDES:
                lead = 1.6 * letter * dashes
                x, y = across + right * (width / 2 + lead + letter), level + up * height * 0.7
                if self._is_free(x, y, width) and (
                    not dashes or self._is_clear(across + lead / 2, y, lead)
                ):
                    self.taken += [(x, y, width), (across + lead / 2, level, lead)]
                    return side, f"{'—' * dashes} {words}".lstrip()
        return "top center", ""

    def _is_clear(self, x: float, y: float, width: float) -> bool:
        """Of other words."""
        return all(
            abs(x - a) >= (width + w) / 2 or abs(y - b) >= self.size[1] * (1 if w else 0.6)
            for a, b, w in self.taken
        )

    def _is_free(self, x: float, y: float, width: float) -> bool:
        half = self.size[1] / 2
        if (
            abs(x - self.note) < width / 2 + 0.02
            or not width / 2 <= x <= 1.01 - width / 2
            or y < 0.8 * half
        ):
            return False
        near = self.curves[:, np.abs(self.across - x) < width / 2]
        crossed = (near.max(axis=1) > y - half) & (near.min(axis=1) < y + half)
        return not crossed.any() and self._is_clear(x, y, width)


def peak_labels(
    run: Run, scale: Scale, shown: list[np.ndarray], theme: Theme, narrow: bool
) -> list[Trace]:
    """A dot on each peak, with words wherever they would not cover other words."""
    model, length = run.model, run.scenario.days
    infectious = model.with_role("infectious")
    lines = [rows for _, rows in series_of(model) if rows[0] in model.infected]
    order = sorted(lines, key=lambda rows: rows[0] not in infectious)[:6]
    places_for = _LabelPlaces(run, scale, shown, (0.024 if narrow else 0.0115, 0.11))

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
