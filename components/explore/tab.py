"""The Explore tab's panels, in their order on the page."""

from typing import Any

from dash import html

from components.explore import bifurcation, chance, equilibria, phase, preview, series
from components.state.panel import Tab


def _layout() -> list[Any]:
    side_views = [phase.layout(), bifurcation.layout(), equilibria.layout()]
    return [series.layout(), html.Div(side_views, className="thirds")]


TAB = Tab(
    "explore",
    "Explore",
    _layout,
    [series.PART, chance.PART, phase.PART, bifurcation.PART, equilibria.PART, preview.PART],
)
