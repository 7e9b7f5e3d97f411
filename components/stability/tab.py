"""The Stability tab's panels, in their order on the page."""

from typing import Any

from components.stability import global_behaviour, local, threshold
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [*local.layout(), threshold.layout(), *global_behaviour.layout()]


TAB = Tab("stability", "Stability", _layout, [local.PART, threshold.PART, global_behaviour.PART])
