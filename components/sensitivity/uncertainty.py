"""Uncertainty: ranges for parameters in, bands, intervals and PRCC out."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from dash import html
from pydantic import Field

from components.kit import cards, controls, sentences, sliders, style, wording
from components.kit.overlay import CURVES, curves_in
from components.sensitivity.figures import bands, bars, ranked
from components.state.options import Options
from components.state.panel import Action, Page, Panel, Part, Quantity, Updates, address
from components.state.view import MAX_SEED
from components.state.workspace import Workspace
from models.documents import Label, Number
from models.errors import InputError, unknown
from models.model import Model
from models.ranges import Range, check_parameter, check_within, parameter_range, possible
from simulation.cached_runs import cached_run
from simulation.studies import sensitivity, uncertainty

_USUAL = 0.2
MIN_DRAWS, MAX_DRAWS = 50, 5000


class UncertaintyOptions(Options):
    ranges: tuple[tuple[Label, Number, Number], ...] = Field(
        default=(), title="an uncertainty range", max_length=30
    )
    draws: int = Field(default=1000, ge=MIN_DRAWS, le=MAX_DRAWS)
    ranked_outcome: Literal[
        "r0", "peak", "peak_day", "infections", "deaths", "quarantine_days", "confined_days"
    ] = "peak"

    def check(self, model: Model) -> None:
        for name, low, high in self.ranges:
            check_parameter(model.file, name, low)
            check_parameter(model.file, name, high)
            if low > high or [other for other, _, _ in self.ranges].count(name) > 1:
                raise InputError(f"{name} needs one range, from a low to a high value.")


def layout() -> list[Any]:
    draws, seed = "draws", "seed"
    tools = ["Draws", sliders.box(draws), "Seed", sliders.box(seed)]
    adding = [
        controls.select(
            "add-range", "", "Add a range for a parameter", placeholder="Add a parameter…"
        ),
        controls.button("±20% on the three strongest", "usual-ranges"),
    ]
    curve = controls.select(
        "curve", "bands", "Curve with bands", data=controls.options(CURVES.items())
    )
    outcome = controls.select("view", "ranked_outcome", "Outcome for the PRCC")
    prcc = (
        "PRCC (partial rank correlation) says how closely the outcome follows each parameter once"
        " the others are allowed for, from −1 to +1."
    )
    results = [
        cards.chart("bands"),
        html.Div(
            [
                html.Div(
                    [html.H3("Outcomes"), html.P(id="below-threshold"), html.Div(id="intervals")]
                ),
                html.Div(
                    [
                        html.Div([html.H3("What drives"), outcome], className="tools"),
                        cards.chart("prcc"),
                        html.P(prcc, className="caption"),
                    ],
                    className="stack",
                ),
            ],
            className="columns",
        ),
    ]
    return [
        cards.card(
            "What if the values are uncertain?",
            html.P(
                "Give parameters a low and a high value. The model is then run many times, on"
                " values drawn evenly between them. A range overrides that parameter's slider.",
                className="caption",
            ),
            *map(sliders.reading, (draws, seed)),
            html.Div(id="ranges", className="pins"),
            html.P(
                [
                    html.Span(id="off-centre-words"),
                    controls.button("Recentre", "recentre", className="link"),
                ],
                id="off-centre",
                className="warning",
                hidden=True,
            ),
            html.Div(adding, className="tools"),
            tools=tools,
            terms=["Seed"],
        ),
        cards.card(
            "The spread of results",
            cards.job("spread"),
            *results,
            tools=[curve, *controls.scale_switches("bands")],
            id="spread",
            hidden=True,
            terms=["Median", "PRCC"],
        ),
    ]


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    view, options = workspace.view, UncertaintyOptions.of(workspace)
    yield Quantity(
        "draws",
        "Number of draws",
        options.draws,
        partial(_set_whole, workspace, "draws", Range(MIN_DRAWS, MAX_DRAWS)),
        count=True,
    )
    yield Quantity(
        "seed",
        "Seed of the draws",
        view.seed,
        partial(_set_whole, workspace, "seed", Range(0, MAX_SEED)),
        count=True,
    )
    for name, low, high in options.ranges:
        for end, value in (("low", low), ("high", high)):
            yield Quantity(
                f"{end}:{name}",
                f"{sentences.label(workspace.model, name)}: {end} value",
                value,
                partial(_set_end, workspace, name, end),
            )


def _set_whole(workspace: Workspace, field: str, limits: Range, value: float) -> Workspace:
    check_within(f"The {field}", value, limits)
    if not value.is_integer():
        raise InputError(f"The {field} must be a whole number, not {value:g}.")
    return workspace.with_view(**{field: int(value)})


def _set_end(workspace: Workspace, name: str, end: str, value: float) -> Workspace:
    """An end typed past the other takes it along, so that the two can be typed in any order."""
    check_parameter(workspace.model.file, name, value, "This")
    ranges = [
        (
            (n, low, high)
            if n != name
            else (n, value, max(high, value))
            if end == "low"
            else (n, min(low, value), value)
        )
        for n, low, high in UncertaintyOptions.of(workspace).ranges
    ]
    return workspace.with_view(ranges=ranges)


def _with_ranges(workspace: Workspace, names: list[str]) -> Workspace:
    """Each is centred on its slider, in place of any range that it had."""
    ranges = {one[0]: one for one in UncertaintyOptions.of(workspace).ranges}
    for name in names:
        if name not in workspace.model.parameters:
            raise unknown("parameter", name, workspace.model.parameters)
        parameter, value = workspace.model.file.parameters[name], workspace.scenario.values[name]
        ends = (
            (value * (1 - _USUAL), value * (1 + _USUAL))
            if value
            else (0, _USUAL * parameter_range(parameter).high)
        )
        low, high = sorted(min(float(f"{end:.4g}"), possible(parameter).high) for end in ends)
        ranges[name] = name, low, high
    return workspace.with_view(ranges=list(ranges.values()))


def _off_centre(workspace: Workspace) -> list[str]:
    """The parameters whose sliders have left their ranges."""
    values = workspace.scenario.values
    return [
        n
        for n, low, high in UncertaintyOptions.of(workspace).ranges
        if not low <= values[n] <= high
    ]


def _off_centre_sentence(page: Page) -> str:
    sliders_at = [
        f"{sentences.in_sentence(page.model, name)}"
        f" ({wording.figure(page.scenario.values[name], 4)})"
        for name in _off_centre(page.workspace)
    ]
    return (
        (
            "These results use the ranges, not the sliders, so they differ from the figures at the"
            " top."
            f" Outside its range now: {wording.listed(sliders_at)}. "
        )
        if sliders_at
        else ""
    )


def _usual_ranges(workspace: Workspace, action: Action) -> Workspace:
    analysis = cached_run(workspace.scenario).analysis
    names = (
        ranked(sensitivity.indices(analysis))
        if analysis.finite_r0
        else list(workspace.model.parameters)
    )
    return _with_ranges(workspace, [*names[:3], *_off_centre(workspace)])


def _draw_ranges(page: Page) -> Updates:
    rows = [
        sliders.range_row(
            sentences.label(page.model, n), f"low:{n}", f"high:{n}", "remove-range", n
        )
        for n, _, _ in UncertaintyOptions.of(page).ranges
    ]
    return {"ranges": {"children": rows}}


def _outcomes(page: Page) -> tuple[dict[str, str], str]:
    has = page.run.figures | {"r0": page.run.analysis.r0}
    names = {"r0": "R₀", **wording.figures_of(page.model)}
    known = {name: label for name, label in names.items() if has[name] is not None}
    return known, UncertaintyOptions.of(page).ranked_outcome if UncertaintyOptions.of(
        page
    ).ranked_outcome in known else "peak"


def _draw_tools(page: Page) -> Updates:
    known, outcome = _outcomes(page)
    taken = {name for name, _, _ in UncertaintyOptions.of(page).ranges}
    free = [
        option for option in controls.parameter_options(page.model) if option["value"] not in taken
    ]
    return (
        sliders.quantity_updates(page, _quantities(page.workspace))
        | controls.scale_switched(page, "bands")
        | {
            address("add-range"): {"data": free, "value": None},
            address("curve", "bands"): {
                "value": page.view.compared,
                "data": controls.options(curves_in(page.model.unit).items()),
            },
            address("view", "ranked_outcome"): {
                "data": controls.options(known.items()),
                "value": outcome,
            },
            "spread": controls.shown(bool(taken)),
            "off-centre": controls.shown(bool(_off_centre(page.workspace))),
            "off-centre-words": {"text": _off_centre_sentence(page)},
        }
    )


def _draw_spread(page: Page) -> Updates:
    view, theme = page.view, style.theme_for(page.screen.dark)
    options = UncertaintyOptions.of(page)
    spread = uncertainty.propagate(
        page.scenario, options.ranges, options.draws, view.seed, page.progress
    )
    known, outcome = _outcomes(page)
    rows = []
    for name, label in known.items():
        write = partial(wording.outcome, name)
        low, lower, median, upper, high = map(write, spread.interval(name).tolist())
        rows.append([label, median, f"{lower} to {upper}", f"{low} to {high}"])
    prcc = spread.prcc(outcome)
    drivers = (
        bars(page.model, prcc, "PRCC", theme, page.screen.narrow)
        if prcc
        else style.message("This outcome is the same in every draw.", theme)
    )
    below = int(np.sum(spread.outcomes["r0"] < 1))
    share = (
        f"Draws with R₀ below 1: {below:,} of {options.draws:,}"
        f" ({wording.percent(below / options.draws)})."
    )
    return {
        "bands-chart": {"figure": bands(page.run, spread, view, theme)},
        "prcc-chart": {"figure": drivers},
        "intervals": {
            "children": cards.table(["", "Median", "50% of draws", "90% of draws"], rows, "numbers")
        },
        "below-threshold": {"text": share if "r0" in known else ""},
    }


def _spread_inputs(page: Page) -> object:
    view = page.view
    return (
        page.scenario,
        UncertaintyOptions.of(page),
        view.seed,
        view.compared,
        view.log,
        view.percent,
        page.screen,
    )


PART = Part(
    panels=[
        Panel(
            "ranges",
            _draw_ranges,
            lambda page: [name for name, _, _ in UncertaintyOptions.of(page).ranges],
        ),
        Panel("range-tools", _draw_tools),
        Panel(
            "spread",
            _draw_spread,
            _spread_inputs,
            lane="job",
            when=lambda page: bool(UncertaintyOptions.of(page).ranges),
        ),
    ],
    actions={
        "add-range": lambda workspace, action: _with_ranges(workspace, [action.text]),
        "remove-range": lambda workspace, action: workspace.with_view(
            ranges=[r for r in UncertaintyOptions.of(workspace).ranges if r[0] != action.name]
        ),
        "usual-ranges": _usual_ranges,
        "recentre": lambda workspace, _: _with_ranges(workspace, _off_centre(workspace)),
        "curve": lambda workspace, action: workspace.with_view(compared=action.text),
    },
    quantities=_quantities,
)
