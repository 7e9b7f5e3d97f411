"""The Model tab's panels, in their order on the page."""

from typing import Any

from dash import html

from components.model import editor, importing, overview, paper_check
from components.state.panel import Tab


def _layout() -> list[Any]:
    diagram, *rest = overview.layout()
    beside = html.Div([diagram, importing.confirmation()], className="beside")
    return [importing.layout(), editor.layout(), beside, *rest, paper_check.layout()]


TAB = Tab("model", "Model", _layout, [importing.PART, editor.PART, overview.PART, paper_check.PART])
