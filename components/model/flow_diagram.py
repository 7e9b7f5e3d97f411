"""The flow diagram as SVG, laid out from the flows alone.

Points are complex numbers, x + yj, which keeps the geometry short.
"""

import cmath
import re
from collections import defaultdict
from dataclasses import dataclass
from xml.etree import ElementTree

from components.kit.style import FONT, Theme
from models.formulas.notation import Unicode
from models.model import Model

_BOX = complex(112, 52)
_LONGEST_LABEL = 34
_SERIF = "'STIX Two Text', Cambria, Georgia, 'DejaVu Serif', serif"


@dataclass(frozen=True)
class _Area:
    centre: complex
    size: complex

    def touches(self, other: "_Area") -> bool:
        gap, reach = self.centre - other.centre, (self.size + other.size) / 2
        return abs(gap.real) < reach.real and abs(gap.imag) < reach.imag


def flow_diagram(model: Model, theme: Theme, upright: bool) -> tuple[str, float]:
    """The SVG text and its natural width. `upright` runs top to bottom, for a phone."""
    write = Unicode(model)
    rates = defaultdict(list)
    for flow, rate in zip(model.written, model.written_rates, strict=True):
        rates[flow.source, flow.target].append(rate)
    labels = {ends: write.sum(terms) for ends, terms in rates.items()}
    inner = [_label_size(text).real for ends, text in labels.items() if None not in ends]
    drawing = _Drawing(theme, _places(model, upright, max(inner, default=0)))
    for i, name in enumerate(model.compartments):
        compartment = model.file.compartments[name]
        drawing.box(i, write.name(name), compartment.label, theme.roles[model.roles[i]])
    arrows = [
        (drawing.arrow(source, target, (target, source) in labels), text)
        for (source, target), text in labels.items()
        if source is not None and target is not None
    ]
    for (source, target), text in labels.items():
        if source is None or target is None:
            drawing.stub(
                source if source is not None else target or 0, text, source is None, upright
            )
    # Last, since these have the most places to choose from.
    for path, text in arrows:
        drawing.label_beside(path, text)
    return drawing.svg()


def _places(model: Model, upright: bool, widest_label: float) -> list[complex]:
    """Columns by the longest path from the susceptible, leaving out flows that lead back."""
    following: dict[int, list[int]] = defaultdict(list)
    for source, target in model.ends:
        if source is not None and target is not None and target not in following[source]:
            following[source].append(target)
    finished: list[int] = []
    seen: set[int] = set()

    def visit(node: int) -> None:
        if node not in seen:
            seen.add(node)
            for target in following[node]:
                visit(target)
            finished.append(node)

    for node in (*model.with_role("susceptible"), *range(len(model.state))):
        visit(node)
    depth = dict.fromkeys(range(len(model.state)), 0)
    for place, node in reversed(list(enumerate(finished))):
        for target in set(following[node]).intersection(finished[:place]):
            depth[target] = max(depth[target], depth[node] + 1)
    places = []
    for node, column in depth.items():
        peers = [other for other in depth if depth[other] == column]
        row = peers.index(node) - (len(peers) - 1) / 2
        across = _BOX.real + max(90, min(widest_label, 190) + 26)
        places.append(
            complex(row * 200, column * 125) if upright else complex(column * across, row * 170)
        )
    return places


def _label_size(text: str) -> complex:
    letters = re.sub(r"[_{} ]", "", text)[:_LONGEST_LABEL]
    wide = sum(letter.isupper() or letter in "+−" for letter in letters)
    return complex(7.2 * len(letters) + 3 * wide + 4 * text.count(" ") + 6, 18)


class _Drawing:
    def __init__(self, theme: Theme, places: list[complex]) -> None:
        self.theme, self.places = theme, places
        self.root = ElementTree.Element("svg", xmlns="http://www.w3.org/2000/svg")
        self.boxes = [_Area(place, _BOX + complex(10, 10)) for place in places]
        self.taken = list(self.boxes)

    def box(self, node: int, symbol: str, label: str, colour: str) -> None:
        centre = self.places[node]
        corner = centre - _BOX / 2
        self._add(
            "rect",
            x=corner.real,
            y=corner.imag,
            width=_BOX.real,
            height=_BOX.imag,
            rx=8,
            fill=colour,
            fill_opacity=0.12,
            stroke=colour,
            stroke_width=1.5,
        )
        self._formula(symbol, centre - (8j if label else 0), 19, self.theme.ink)
        words = self._add(
            "text",
            x=centre.real,
            y=centre.imag + 18,
            text_anchor="middle",
            font_size=12,
            font_family=FONT,
            fill=self.theme.ink,
        )
        words.text = "".join(
            filter(str.isprintable, label if len(label) < 18 else label[:16] + "…")
        )

    def arrow(self, source: int, target: int, two_way: bool) -> list[complex]:
        """The straightest curve that misses the other boxes."""
        a, b = self.places[source], self.places[target]
        side = (b - a) / abs(b - a) * -1j
        others = [box for i, box in enumerate(self.boxes) if i not in (source, target)]
        curves = []
        for bend in (40, 120, 200, 280) if two_way else (0, 60, -60, 130, -130, 200, -200, 280):
            middle = (a + b) / 2 + bend * side
            curve = [
                (1 - t) ** 2 * a + 2 * t * (1 - t) * middle + t * t * b
                for t in (k / 120 for k in range(121))
            ]
            curves.append(
                [
                    p
                    for p in curve
                    if not any(self.boxes[i].touches(_Area(p, 0)) for i in (source, target))
                ]
            )
        # A box between two curves needs room inside them for its own short arrows.
        room = 110 + 110j if two_way else 16 + 16j
        path = min(
            curves,
            key=lambda c: sum(box.touches(_Area(p, room)) for p in c[::4] for box in others),
        )
        self._line(path, self.theme.ink)
        return path

    def label_beside(self, path: list[complex], label: str) -> None:
        size, side = _label_size(label), (path[-1] - path[0]) / abs(path[-1] - path[0]) * -1j
        clear = (abs(side.real) * size.real + abs(side.imag) * size.imag) / 2 + 5
        spots = [
            _Area(path[int(along * len(path))] + sign * clear * side, size)
            for along in (0.5, 0.65, 0.35, 0.8, 0.2)
            for sign in (1, -1)
        ]
        self._label(label, min(spots, key=self._crowding), self.theme.ink)

    def stub(self, node: int, label: str, inward: bool, upright: bool) -> None:
        """A short arrow from or to outside, in the emptiest direction."""
        size = _label_size(label)
        degrees = (0, 180, 35, 145, -35, -145) if upright else (90, -90, 50, 130, -50, -130, 0, 180)
        choices = []
        for angle in ((-90, 180) if upright else (180, -90)) * inward + degrees:
            heading = cmath.rect(1, angle * cmath.pi / 180)
            ray = [self.places[node] + heading * k for k in range(0, 130, 2)]
            path = [p for p in ray if not self.boxes[node].touches(_Area(p, 0))][:14]
            spot = _Area(
                path[-1] + complex(heading.real * (size.real / 2 + 5), heading.imag * 13), size
            )
            choices.append(
                (self._crowding(spot) + self._crowding(_Area(path[8], 14 + 14j)), path, spot)
            )
        _, path, spot = min(choices, key=lambda choice: choice[0])
        self._line(path[::-1] if inward else path, self.theme.muted)
        self._label(label, spot, self.theme.muted)

    def svg(self) -> tuple[str, float]:
        corners = [
            area.centre + sign * (area.size / 2 + 6 + 6j) for area in self.taken for sign in (-1, 1)
        ]
        left, top = min(p.real for p in corners), min(p.imag for p in corners)
        width, height = max(p.real for p in corners) - left, max(p.imag for p in corners) - top
        self.root.set("viewBox", f"{left:.0f} {top:.0f} {width:.0f} {height:.0f}")
        return ElementTree.tostring(self.root, encoding="unicode"), width

    def _crowding(self, spot: _Area) -> int:
        """Covering a label or a box is far worse than touching a line."""
        return sum(10 if area.size.real > 2 else 1 for area in self.taken if spot.touches(area))

    def _line(self, path: list[complex], colour: str) -> None:
        back = (path[-3] - path[-1]) / abs(path[-3] - path[-1])
        head = [path[-1], path[-1] + back * (9 + 4j), path[-1] + back * (9 - 4j)]
        self._add(
            "polyline",
            points=_points([*path[:-2:3], path[-3]]),
            fill="none",
            stroke=colour,
            stroke_width=1.3,
        )
        self._add("polygon", points=_points(head), fill=colour)
        self.taken += [_Area(point, 2 + 2j) for point in path[:: max(1, len(path) // 20)]]

    def _label(self, text: str, spot: _Area, colour: str) -> None:
        self.taken.append(spot)
        long = len(re.sub(r"[_{} ]", "", text)) > _LONGEST_LABEL
        self._formula("see the equations" if long else text, spot.centre, 14, colour)

    def _formula(self, text: str, centre: complex, size: int, colour: str) -> None:
        element = self._add(
            "text",
            x=centre.real,
            y=centre.imag + size / 3,
            text_anchor="middle",
            font_size=size,
            font_family=_SERIF,
            font_style="italic",
            fill=colour,
        )
        for place, part in enumerate(re.split(r"_\{(.*?)\}", text)):
            lowered = (
                {"font-size": f"{0.72 * size:.0f}", "dy": "4"}
                if place % 2
                else {"dy": "-4" if place else "0"}
            )
            ElementTree.SubElement(element, "tspan", lowered).text = part

    def _add(self, tag: str, **values: object) -> ElementTree.Element:
        named = {
            k.replace("_", "-"): f"{v:.5g}" if isinstance(v, float) else str(v)
            for k, v in values.items()
        }
        return ElementTree.SubElement(self.root, tag, named)


def _points(path: list[complex]) -> str:
    return " ".join(f"{p.real:.1f},{p.imag:.1f}" for p in path)
