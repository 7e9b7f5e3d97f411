"""The Compare tab: pinned scenarios, their curves, their outcomes and what differs."""

from dataclasses import replace
from typing import Any

from dash import html

from components.kit import cards, controls, sentences, style, wording
from components.kit.overlay import CURVES, curves_in, overlay
from components.state.panel import Action, Page, Panel, Part, Updates, address, replacing
from components.state.workspace import MAX_PINS, Pin, Workspace
from models import library
from models.time_units import TimeUnit
from simulation.cached_runs import cached_run
from simulation.scenario import Scenario


def layout() -> list[Any]:
    ready = [
        controls.button(comparison.name, "ready-made", str(number), id, className="link")
        for id, model in library.catalog().items()
        for number, comparison in enumerate(model.file.comparisons)
    ]
    tools = [
        controls.select(
            "view",
            "compared",
            "Curve to compare",
            data=controls.options(CURVES.items()),
            value="infectious",
        ),
        *controls.scale_switches("compare"),
    ]
    return [
        cards.card("Scenarios side by side", cards.chart("comparison"), tools=tools),
        cards.card(
            "Pinned scenarios",
            html.Div(id="pins"),
            html.Div(id="comparison-table"),
            html.P(id="comparison-span", className="caption"),
            html.Div(id="differences"),
            html.P(["Ready-made: ", *ready], className="caption"),
            terms=["Baseline", "Person-days"],
        ),
    ]


def entries(workspace: Workspace) -> list[Pin]:
    """The pins, then the current scenario unless it is one of them. All are of one length."""
    pins = list(workspace.compared_pins)
    unpinned = all(pin.scenario != workspace.scenario for pin in pins)
    return [*pins, Pin("Current scenario", workspace.scenario)] if unpinned else pins


def span_sentence(workspace: Workspace) -> str:
    if list(workspace.pins) == workspace.compared_pins:
        return ""
    length = wording.duration(workspace.scenario.days, workspace.model.unit)
    return f"Each is run for {length}, as the current scenario is, so that like is set beside like."


def columns(workspace: Workspace) -> dict[str, str]:
    return wording.figures_of(workspace.model, *(pin.scenario.model for pin in workspace.pins))


def _figures(scenario: Scenario, unit: TimeUnit) -> dict[str, float | None]:
    found = cached_run(scenario).figures
    return found | {"peak_day": (found["peak_day"] or 0) * (scenario.model.unit.days / unit.days)}


def figures(workspace: Workspace) -> list[tuple[str, list[tuple[float | None, float | None]]]]:
    """For each entry, each of `columns` with its difference from the baseline."""
    baseline = workspace.baseline_pin
    base = _figures(baseline.scenario, workspace.model.unit) if baseline else {}
    rows = []
    for entry in entries(workspace):
        own = _figures(entry.scenario, workspace.model.unit)
        cells = []
        for name in columns(workspace):
            value, other = own.get(name), base.get(name)
            cells.append(
                (
                    value,
                    None if value is None or other is None or entry is baseline else value - other,
                )
            )
        rows.append((entry.name, cells))
    return rows


def written(
    name: str, value: float | None, change: float | None, unit: TimeUnit
) -> tuple[str, str]:
    if value is None:
        return "not modelled", ""
    if change is None:
        return (wording.day if name == "peak_day" else wording.people)(value), ""
    if name == "peak_day":
        return wording.day(value), wording.shift(change, unit)
    return wording.people(value), wording.change(value, value - change, in_full=True)


def comparison_figure(page: Page) -> style.Figure:
    theme = style.theme_for(page.screen.dark)
    lines = [
        {"color": colour, "dash": dash, "width": 2}
        for colour, dash in zip(theme.series, style.DASHES, strict=True)
    ]
    lines = [*lines[: len(page.workspace.pins)], {"color": theme.ink, "width": 2.8}]
    runs = [
        (e.name, cached_run(e.scenario), line)
        for e, line in zip(entries(page.workspace), lines, strict=False)
    ]
    return overlay(runs, page.view, page.model.unit, theme, page.screen.narrow)


def _unpin(workspace: Workspace, action: Action) -> Workspace:
    place = action.place(len(workspace.pins))
    baseline = (
        0 if place == workspace.baseline else workspace.baseline - (place < workspace.baseline)
    )
    return replace(
        workspace, pins=workspace.pins[:place] + workspace.pins[place + 1 :], baseline=baseline
    )


def _rename(workspace: Workspace, action: Action) -> Workspace:
    pins, place = list(workspace.pins), action.place(len(workspace.pins))
    pins[place] = replace(pins[place], name=action.words or pins[place].name)
    return replace(workspace, pins=tuple(pins))


def _load(workspace: Workspace, action: Action) -> Workspace:
    pin = workspace.pins[action.place(len(workspace.pins))]
    return workspace.starting_from(pin.scenario, pin.preset_name)


def _ready_made(workspace: Workspace, action: Action) -> Workspace:
    model = library.by_id(action.text)
    names = model.file.comparisons[action.place(len(model.file.comparisons))].presets
    presets = [preset for preset in model.presets if preset.name in names][:MAX_PINS]
    pins = tuple(Pin(preset.name, Scenario.of(model, preset), preset.name) for preset in presets)
    return replace(workspace.with_preset(model, presets[0]), pins=pins, baseline=0)


def _draw_pins(page: Page) -> Updates:
    rows: list[Any] = []
    for place, pin in ((str(n), pin) for n, pin in enumerate(page.workspace.compared_pins)):
        chosen = pin is page.workspace.baseline_pin
        row = [
            controls.name_box("name-pin", place),
            controls.button(
                "Baseline",
                "baseline",
                place,
                **controls.attributes(aria_pressed=str(chosen).lower()),
            ),
            controls.button("Load", "load-pin", place, title="Move this scenario to the sliders"),
            controls.remover("unpin", place, "Remove the pin"),
        ]
        rows.append(html.Div(row, className="row", **controls.attributes(data_pin=place)))
    hint = (
        f"Press “Pin scenario”, change something, and see what it buys. Up to {MAX_PINS} can be"
        " pinned, from any models."
    )
    return {"pins": {"children": html.Div(rows, className="pins") if rows else html.P(hint)}}


def _draw_tools(page: Page) -> Updates:
    names = {
        f"name-pin:{place}": controls.entry(pin.name, "Name of the pinned scenario")
        for place, pin in enumerate(page.workspace.pins)
    }
    return (
        names
        | {
            address("view", "compared"): {
                "value": page.view.compared,
                "data": controls.options(curves_in(page.model.unit).items()),
            }
        }
        | controls.scale_switched(page, "compare")
    )


def _draw_table(page: Page) -> Updates:
    rows = []
    for name, cells in figures(page.workspace):
        texts = [
            written(figure, *cell, page.model.unit)
            for figure, cell in zip(columns(page.workspace), cells, strict=True)
        ]
        rows.append(
            [name, *([value, html.Span(change, className="change")] for value, change in texts)]
        )
    baseline = page.workspace.baseline_pin
    changes = [
        html.Li(
            [
                html.Strong(f"{entry.name}. "),
                " ".join(sentences.differences(entry.scenario, baseline.scenario)) or "Nothing.",
            ]
        )
        for entry in entries(page.workspace)
        if baseline and entry is not baseline
    ]
    listing = (
        [html.H3(f"What differs from “{baseline.name}”"), html.Ul(changes)]
        if baseline and changes
        else []
    )
    return {
        "comparison-table": {
            "children": cards.table(
                ["Scenario", *columns(page.workspace).values()], rows, "numbers stacked"
            )
        },
        "comparison-span": {"text": span_sentence(page.workspace)},
        "differences": {"children": listing},
    }


PART = Part(
    panels=[
        Panel(
            "pins",
            _draw_pins,
            lambda p: (len(p.workspace.pins), p.workspace.baseline),
        ),
        Panel("compare-tools", _draw_tools),
        Panel(
            "comparison",
            lambda page: {"comparison-chart": {"figure": comparison_figure(page)}},
            lambda p: (p.workspace, p.screen),
        ),
        Panel(
            "comparison-table",
            _draw_table,
            lambda p: (entries(p.workspace), p.workspace.baseline, span_sentence(p.workspace)),
            lane="slow",
        ),
    ],
    actions={
        "unpin": _unpin,
        "name-pin": _rename,
        "ready-made": replacing(_ready_made),
        "baseline": lambda workspace, action: replace(
            workspace, baseline=action.place(len(workspace.pins))
        ),
        "load-pin": replacing(_load),
    },
)
