"""The Data tab's panels, in their order on the page."""

from typing import Any

from components.data import cases, fitting, upload
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [upload.layout(), cases.layout(), *fitting.layout()]


TAB = Tab("data", "Data", _layout, [cases.PART, fitting.PART])
