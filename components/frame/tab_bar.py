"""The row of tabs, with the button that pins the scenario."""

from collections.abc import Sequence
from dataclasses import replace

import dash_mantine_components as dmc
from dash import html

from components.kit import sentences, wording
from components.kit.controls import attributes, button, shown
from components.state.panel import (
    Action,
    Handler,
    Page,
    Panel,
    Part,
    Tab,
    Updates,
    address,
    control,
)
from components.state.workspace import MAX_PINS, Pin, Workspace
from models.errors import InputError


def layout(tabs: Sequence[Tab]) -> list[html.Div]:
    """The bar, and then each tab's pane."""
    names = [
        dmc.TabsTab(tab.title, value=tab.id, **attributes(aria_controls=f"{tab.id}-tab"))
        for tab in tabs
    ]
    bar = [
        dmc.Tabs(dmc.TabsList(names), id=control("tab"), value=tabs[0].id),
        button("Pin scenario", "pin", id="pin", title="Keep this scenario to compare others with"),
    ]
    panes = [
        html.Div(tab.layout(), id=f"{tab.id}-tab", className="pane", hidden=tab is not tabs[0])
        for tab in tabs
    ]
    return [html.Div(bar, className="tab-bar"), *panes]


def _pin(workspace: Workspace, action: Action) -> Workspace:
    if len(workspace.pins) >= MAX_PINS:
        raise InputError(
            f"{MAX_PINS} scenarios are pinned already. Remove one on the Compare tab first."
        )
    scenario, taken = workspace.scenario, {pin.name for pin in workspace.pins}
    measures = [
        sentences.measure_name(scenario.model, measure) for measure in scenario.interventions
    ]
    stem = (wording.listed(measures) or workspace.preset.name + ", edited" * workspace.edited)[:100]
    name = next(
        name for name in (stem, *(f"{stem} ({n})" for n in range(2, 9))) if name not in taken
    )
    return replace(workspace, pins=(*workspace.pins, Pin(name, scenario, workspace.preset.name)))


def part(tabs: Sequence[Tab]) -> Part:
    def draw(page: Page) -> Updates:
        count = len(page.workspace.pins)
        updates: Updates = {
            address("tab"): {"value": page.view.tab},
            "pin": {"text": f"Pin scenario ({count})" if count else "Pin scenario"},
        }
        return updates | {f"{tab.id}-tab": shown(tab.id == page.view.tab) for tab in tabs}

    return Part(
        panels=[Panel("tabs", draw)],
        actions={
            "tab": Handler(
                lambda workspace, action: workspace.with_view(tab=action.text), any_model=True
            ),
            "pin": Handler(_pin, any_model=True),
        },
    )
