"""The Data tab's panels, in their order on the page."""

from typing import Any

from components.data import cases, fit_result, fitting, recommendation, upload
from components.state.panel import Tab


def _layout() -> list[Any]:
    return [upload.layout(), cases.layout(), fitting.layout(), fit_result.layout()]


TAB = Tab("data", "Data", _layout, [cases.PART, fitting.PART, fit_result.PART, recommendation.PART])
