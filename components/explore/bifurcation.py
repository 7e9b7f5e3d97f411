"""The bifurcation diagram, against R0 or any parameter."""

from dash import html
from pydantic import Field

from components.explore.bifurcation_figure import bifurcation_diagram
from components.kit import cards, controls, sentences, style
from components.state.options import Options, check_names
from components.state.panel import Page, Panel, Part, Updates, address
from models.documents import Label
from models.model import Model
from models.ranges import Range, parameter_range, round_up
from simulation.bifurcations.branches import Diagram
from simulation.bifurcations.diagram import diagram_with_cycles
from simulation.system import SolveError

R0_AXIS = "(R0)"  # not a possible name for a parameter


class BifurcationOptions(Options):
    varied: Label = Field(default="", title="the bifurcation diagram's axis")

    def check(self, model: Model) -> None:
        check_names("parameter", model.parameters, self.varied.replace(R0_AXIS, ""))


def layout() -> html.Section:
    tools = [
        html.Span("vs"),
        controls.select("vary", "", "Horizontal axis of the bifurcation diagram"),
    ]
    caption = html.P(id="bifurcation-note", className="caption")
    return cards.card(
        "Bifurcation diagram",
        cards.chart("bifurcation"),
        caption,
        tools=tools,
        terms=["Bifurcation", "Forward and backward", "Fold", "Invasion", "Hopf point"],
    )


def _varied(page: Page) -> str | None:
    """Where R0 is 0, infinite or missing, scaling transmission cannot vary it."""
    chosen = BifurcationOptions.of(page).varied or page.model.file.vary
    if chosen not in ("", R0_AXIS) or page.run.analysis.finite_r0 or not page.model.parameters:
        return None if chosen in ("", R0_AXIS) else chosen
    return min(page.model.parameters, key=lambda name: page.model.group(name) != "transmission")


def _span(page: Page, parameter: str | None) -> Range:
    if parameter:
        return parameter_range(page.model.file.parameters[parameter]).including(
            page.scenario.values[parameter]
        )
    high = max(5, round_up(1.15 * (page.run.analysis.finite_r0 or 0)))
    return Range(0, high) if high <= 20 else Range(0.1, high, log=True)


def _draw_tools(page: Page) -> Updates:
    data = controls.options([(R0_AXIS, "R₀")]) + controls.parameter_options(page.model)
    return {address("vary"): {"data": data, "value": _varied(page) or R0_AXIS}}


def _figure(page: Page, theme: style.Theme) -> tuple[style.Figure, str]:
    parameter = _varied(page)
    span = _span(page, parameter)
    diagram, cycles = diagram_with_cycles(page.scenario, page.run.analysis, parameter, span)
    if not diagram.branches:
        raise SolveError(
            "The population never comes to rest here, so there is no equilibrium to draw."
        )
    return bifurcation_diagram(page.run, diagram, cycles, parameter, span, theme), sentences.frozen(
        page.model
    ) + _caption(diagram)


def _caption(diagram: Diagram) -> str:
    at_threshold = [point for point in diagram.points if point.value in diagram.thresholds]
    kinds = {p.direction for p in at_threshold} | {point.kind for point in diagram.points}
    if "fold" in kinds and "backward" not in kinds:
        return "At a fold two endemic states meet, so a small change can make the level jump."
    if "backward" in kinds:
        return "Backward: the disease can persist even below R₀ = 1."
    if "hopf" in kinds:
        return "Past a Hopf point the waves no longer settle."
    if any(p.kind == "transcritical" and p not in at_threshold for p in diagram.points):
        return "At an invasion point, a strain or a group comes to persist or dies out."
    if "forward" in kinds:
        return "Forward: the disease stays only where R₀ is above 1."
    if any(branch.kind == "endemic" for branch in diagram.branches):
        return "The disease can persist along the whole red curve."
    return "No endemic state was found anywhere in this range." if diagram.branches else ""


PART = Part(
    panels=[
        Panel("bifurcation-tools", _draw_tools),
        cards.chart_panel(
            "bifurcation",
            _figure,
            lambda page: (page.setting(), BifurcationOptions.of(page).varied),
        ),
    ],
    actions={"vary": lambda workspace, action: workspace.with_view(varied=action.text)},
)
