"""One parameter swept as a family of curves."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from dash import html
from plotly.colors import sample_colorscale
from pydantic import Field

from components.kit import cards, controls, sliders, style, wording
from components.kit.levers import levers
from components.kit.overlay import overlay
from components.state.options import Options, check_names
from components.state.panel import Page, Panel, Part, Quantity, Updates, address
from components.state.workspace import Workspace
from models.documents import Label, Number
from models.errors import InputError
from models.model import Model
from models.ranges import check_parameter, parameter_range, possible
from simulation.cached_runs import coarse_run

CURVES = 6


class SweepOptions(Options):
    swept: Label = Field(default="", title="the sweep")
    sweep_from: Number | None = None
    sweep_to: Number | None = None

    def check(self, model: Model) -> None:
        check_names("parameter", model.parameters, self.swept)
        for end in (self.sweep_from, self.sweep_to):
            if self.swept and end is not None:
                check_parameter(model.file, self.swept, end)


def layout() -> html.Section:
    low, high = "sweep_from", "sweep_to"
    tools = [
        controls.select("sweep", "", "Parameter to sweep"),
        "from",
        sliders.box(low),
        "to",
        sliders.box(high),
    ]
    return cards.card(
        "Sweep one parameter",
        sliders.reading(low),
        sliders.reading(high),
        cards.chart("sweep"),
        tools=tools,
    )


def _swept(workspace: Workspace) -> tuple[str, float, float]:
    """Half to three times today's value, unless the user has said otherwise."""
    model, view = workspace.model, SweepOptions.of(workspace)
    name = view.swept or next(iter([*levers(model), *model.parameters]))
    parameter, value = model.file.parameters[name], workspace.scenario.values[name]
    usual = parameter_range(parameter)
    low, high = (
        (value / 2, min(3 * value, possible(parameter).high))
        if value > 0
        else (usual.low, usual.high)
    )
    return (
        name,
        low if view.sweep_from is None else view.sweep_from,
        high if view.sweep_to is None else view.sweep_to,
    )


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    if workspace.model.parameters:
        _, low, high = _swept(workspace)
        for field, label, value in (
            ("sweep_from", "Sweep from", low),
            ("sweep_to", "Sweep to", high),
        ):
            yield Quantity(field, label, value, partial(_set_end, workspace, field), optional=True)


def _set_end(workspace: Workspace, field: str, value: float | None) -> Workspace:
    if value is not None:
        check_parameter(workspace.model.file, _swept(workspace)[0], value, "This")
    return workspace.with_view(swept=_swept(workspace)[0], **{field: value})


def _draw_tools(page: Page) -> Updates:
    name = _swept(page.workspace)[0] if page.model.parameters else None
    choice = {"data": controls.parameter_options(page.model), "value": name}
    return {address("sweep"): choice} | sliders.quantity_updates(page, _quantities(page.workspace))


def _figure(page: Page, theme: style.Theme) -> style.Figure:
    if not page.model.parameters:
        raise InputError("This model has no parameters.")
    name, low, high = _swept(page.workspace)
    spacing = np.geomspace if low > 0 and high > 20 * low else np.linspace
    inner = [float(f"{value:.3g}") for value in spacing(low, high, CURVES)[1:-1]]
    colours = sample_colorscale("Viridis", CURVES, *((0.3, 1) if page.screen.dark else (0, 0.85)))
    runs = []
    for value, colour, dash in zip([low, *inner, high], colours, style.DASHES, strict=True):
        run = coarse_run(page.scenario.changed(parameters={name: value}))
        runs.append(
            (
                f"{wording.figure(value)} (R₀ {wording.r0(run.analysis.r0)})",
                run,
                {"color": colour, "dash": dash, "width": 2},
            )
        )
    figure = overlay(
        runs,
        page.view,
        page.model.unit,
        theme,
        page.screen.narrow,
        style.parameter_title(page.model, name),
    )
    # A hidden curve stands for one value of one parameter.
    figure["layout"]["meta"]["series"] = repr((page.model, name, low, high))
    return figure


PART = Part(
    panels=[
        Panel("sweep-tools", _draw_tools),
        cards.chart_panel("sweep", _figure, lambda p: (p.scenario, p.view, SweepOptions.of(p))),
    ],
    actions={
        "sweep": lambda workspace, action: workspace.with_view(
            swept=action.text, sweep_from=None, sweep_to=None
        )
    },
    quantities=_quantities,
)
