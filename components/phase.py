"""The phase plot, where a click starts another run."""

from contextlib import suppress

from dash import html

from components import cards, controls
from components.figures.phase import phase_plot
from components.figures.style import Figure, Theme
from components.panel import Action, Page, Panel, Part, Point, Updates, address
from components.view import MAX_STARTS
from components.workspace import Workspace
from simulation import service


def layout() -> html.Section:
    tools = [
        controls.select("phase-axis", "phase_y", "Vertical axis"),
        html.Span("vs"),
        controls.select("phase-axis", "phase_x", "Horizontal axis"),
    ]
    starts = html.Span(
        [
            controls.button("Make it the start", "adopt-start", className="link"),
            controls.button("Clear", "view", "starts", [], className="link"),
        ],
        id="phase-starts",
        hidden=True,
    )
    caption = html.P([html.Span(id="phase-note"), starts], className="caption")
    return cards.card("Phase plot", cards.chart("phase-plot"), caption, tools=tools)


def _axes(workspace: Workspace) -> tuple[int, int]:
    model, view = workspace.model, workspace.view
    x, y = (
        model.compartments.index(name) if name else model.with_role(role)[0]
        for name, role in ((view.phase_x, "susceptible"), (view.phase_y, "infectious"))
    )
    return x, y


def _choose_axis(workspace: Workspace, action: Action) -> Workspace:
    x, y = (workspace.model.compartments[i] for i in _axes(workspace))
    return workspace.with_view(**controls.swapping({"phase_x": x, "phase_y": y}, action), starts=())


def _start_at(workspace: Workspace, action: Action) -> Workspace:
    point = Point.read(action.value)
    start = tuple(float(f"{max(value, 0):.4g}") for value in (point.x, point.y))
    return workspace.with_view(starts=(*workspace.view.starts, start)[-MAX_STARTS:])


def _clicked(workspace: Workspace) -> list[service.Scenario]:
    run = service.run(workspace.scenario)
    return [
        service.through(run, dict(zip(_axes(workspace), start, strict=True)))
        for start in workspace.view.starts
    ]


def _adopt_start(workspace: Workspace, action: Action) -> Workspace:
    clicked = _clicked(workspace)
    return workspace.with_scenario(clicked[-1]).with_view(starts=()) if clicked else workspace


def _draw_tools(page: Page) -> Updates:
    model = page.model
    data = controls.options((name, model.label(name)) for name in model.compartments)
    x, y = (model.compartments[i] for i in _axes(page.workspace))
    hint = (
        "Your run is dashed. "
        if page.view.starts
        else "Grey runs start elsewhere. Click to start your own."
    )
    return {
        address("phase-axis", "phase_x"): {"data": data, "value": x},
        address("phase-axis", "phase_y"): {"data": data, "value": y},
        "phase-note": {"text": hint},
        "phase-starts": controls.shown(bool(page.view.starts)),
    }


def _solved(scenarios: list[service.Scenario]) -> list[service.Run]:
    runs = []
    for run in map(service.sketch, scenarios):
        with suppress(service.SolveError):  # the run itself is still worth drawing
            _ = run.path
            runs.append(run)
    return runs


def _figure(page: Page, theme: Theme) -> Figure:
    others, chosen = _solved(service.neighbours(page.run)), _solved(_clicked(page.workspace))
    cycle = service.limit_cycle(page.scenario, page.run.analysis)
    return phase_plot(page.run, others, chosen, cycle, _axes(page.workspace), page.view.log, theme)


PART = Part(
    panels=[
        Panel("phase-tools", _draw_tools, tab="explore"),
        cards.chart_panel(
            "phase-plot",
            _figure,
            lambda p: (p.scenario, _axes(p.workspace), p.view.starts, p.view.log),
            tab="explore",
        ),
    ],
    actions={"phase-axis": _choose_axis, "start-at": _start_at, "adopt-start": _adopt_start},
)
