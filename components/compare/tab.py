"""The Compare tab's panels, in their order on the page."""

from typing import Any

from components.compare import maps, pins, sweep
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [*pins.layout(), sweep.layout(), maps.layout()]


TAB = Tab("compare", "Compare", _layout, [pins.PART, sweep.PART, maps.PART])
