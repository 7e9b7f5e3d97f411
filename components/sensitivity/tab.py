"""The Sensitivity tab's panels, in their order on the page."""

from typing import Any

from components.sensitivity import indices, uncertainty
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [indices.layout(), *uncertainty.layout()]


TAB = Tab("sensitivity", "Sensitivity", _layout, [indices.PART, uncertainty.PART])
