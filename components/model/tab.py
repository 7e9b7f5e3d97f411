"""The Model tab's panels, in their order on the page."""

from typing import Any

from components.model import editor, overview, paper_check
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [editor.layout(), *overview.layout(), paper_check.layout()]


TAB = Tab("model", "Model", _layout, [editor.PART, overview.PART, paper_check.PART])
