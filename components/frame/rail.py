"""The left rail: a control for every parameter and every starting value."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dash import html

from components.frame import critical_values, present
from components.kit import wording
from components.kit.controls import attributes, button, maths, unit
from components.kit.levers import levers
from components.kit.sliders import quantity_control, quantity_updates
from components.state.panel import Page, Panel, Part, Quantity, Updates
from components.state.workspace import Workspace
from models.ranges import check_initial, check_parameter, initial_range, parameter_range
from models.schema import Group
from simulation.scenario import Scenario

_TITLES: dict[Group, str] = {
    "lever": "Quarantine levers",
    "transmission": "Transmission",
    "course": "Course of the disease",
    "demography": "Births and deaths",
    "constant": "Constants",
}


def layout() -> html.Aside:
    return html.Aside(
        [
            html.Div(
                [
                    # Both take up their room, so that the sliders stay put when an edit swaps them.
                    html.Div([html.P(id="about"), html.P(id="about-edited")], className="about"),
                    html.P(
                        [
                            "These are teaching models, not forecasts. ",
                            button("Glossary", "open-dialog", "glossary", className="link"),
                        ],
                        className="disclaimer",
                    ),
                    html.P(
                        button(None, "show-start", id="start-summary", className="link"),
                        className="start",
                    ),
                    html.Div(id="levers"),
                    html.Div(id="measures"),
                    html.Div(id="other-controls"),
                ],
                className="in-models",
            ),
            html.Div(id="policy-rail", className="in-policy"),
            present.layout(),
        ],
        className="rail",
        **attributes(aria_label="Settings"),
    )


def group(title: str, children: list[Any], folded: bool = False, **props: Any) -> html.Details:
    return html.Details(
        [html.Summary(title), *children], open=not folded, className="group", **props
    )


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    scenario, model = workspace.scenario, workspace.model
    for name, value in scenario.values.items():
        parameter = model.file.parameters[name]
        yield Quantity(
            f"parameter:{name}",
            model.label(name),
            value,
            partial(_set_parameter, workspace, name),
            parameter_range(parameter),
            count=parameter.unit == "people",
            reading=wording.reading(parameter, value, model.unit),
        )
    total = sum(scenario.initial[i] for i in model.living)
    span, other = initial_range(model.file, model.living), initial_range(model.file)
    for i, (name, value) in enumerate(scenario.starting.items()):
        share = value and total and i in model.living
        yield Quantity(
            f"initial:{name}",
            f"{model.label(name)} at the start",
            value,
            partial(_set_initial, workspace, name),
            span if i in model.living else other,
            count=span.low >= 1 and i in model.living,
            reading=f"{wording.percent(value / total)} of {wording.people(total, short=True)}"
            if share
            else "",
        )


def _set_parameter(workspace: Workspace, name: str, value: float) -> Workspace:
    check_parameter(workspace.model.file, name, value, "This")
    return workspace.with_scenario(workspace.scenario.changed(parameters={name: value}))


def _set_initial(workspace: Workspace, name: str, value: float) -> Workspace:
    check_initial(workspace.model.file, name, value, "A number of people")
    return workspace.with_scenario(workspace.scenario.changed(initial={name: value}))


def _draw_controls(page: Page) -> Updates:
    model = page.model
    controls: dict[Group, list[html.Div]] = {kind: [] for kind in _TITLES}
    for name, parameter in model.file.parameters.items():
        detail: list[Any] = [
            maths(name),
            f" {unit(parameter)}",
            " · assumed" if parameter.assumed else "",
        ]
        title = [parameter.label, " ", html.Span(detail, className="detail")]
        hook = attributes(data_parameter=name, title=parameter.note or None)
        controls[model.group(name)].append(
            quantity_control(
                f"parameter:{name}",
                title,
                *([critical_values.layout(name)] if name in levers(model) else []),
                **hook,
            )
        )
    starting = [
        quantity_control(
            f"initial:{name}",
            [compartment.label, " ", html.Span(maths(name), className="detail")],
            **attributes(data_initial=name),
        )
        for name, compartment in model.file.compartments.items()
    ]
    groups = {
        kind: [group(_TITLES[kind], found, folded=kind in ("demography", "constant"))]
        if found
        else []
        for kind, found in controls.items()
    }
    others = [
        *groups["transmission"],
        *groups["course"],
        *groups["demography"],
        *groups["constant"],
        group("Starting population", starting, id="starting"),
    ]
    return {
        # The key makes React build new controls instead of reusing another model's.
        "levers": {"children": html.Div(groups["lever"], key=model.digest)},
        "other-controls": {"children": html.Div(others, key=model.digest)},
    }


def _start_summary(scenario: Scenario) -> str:
    everyone, infected = (
        sum(scenario.initial[i] for i in rows)
        for rows in (scenario.model.living, scenario.model.infected)
    )
    if 0 < everyone <= 1.5:  # the model counts in fractions
        return f"Starting population: {wording.percent(infected / everyone)} infected"
    return (
        f"Starting population: {wording.people(everyone, short=True)},"
        f" with {wording.people(infected, short=True)} infected"
    )


def _draw_values(page: Page) -> Updates:
    preset = page.workspace.preset
    about = " ".join(
        filter(None, [preset.description or page.model.file.description, preset.assumed])
    )
    edited = page.workspace.edited and bool(preset.description or preset.assumed)
    general = (
        f"Edited from “{preset.name}”. {page.model.file.description}"
        if preset.description or preset.assumed
        else ""
    )
    texts: Updates = {
        name: {"text": text, "attributes": {"data-off": None if on else ""}}
        for name, text, on in (("about", about, not edited), ("about-edited", general, edited))
    }
    texts["start-summary"] = {"text": _start_summary(page.scenario)}
    return texts | quantity_updates(page, _quantities(page.workspace))


PART = Part(
    panels=[
        Panel("rail", _draw_controls, lambda page: page.model, shared=False),
        Panel("rail-values", _draw_values),
    ],
    quantities=_quantities,
)
