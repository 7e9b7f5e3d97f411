"""The row of tabs, with the button that pins the scenario."""

from collections.abc import Sequence
from dataclasses import replace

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
)
from components.state.workspace import MAX_PINS, Pin, Workspace
from models.errors import InputError


def layout(tabs: Sequence[Tab]) -> list[html.Div]:
    """The bar, and then each tab's pane. Only the first is filled."""
    names = [
        button(
            tab.title,
            "tab",
            value=tab.id,
            id=f"tab:{tab.id}",
            className="",
            role="tab",
            **attributes(aria_controls=f"{tab.id}-tab"),
        )
        for tab in tabs
    ]
    bar = [
        html.Div(names, role="tablist"),
        button("Pin scenario", "pin", id="pin", title="Keep this scenario to compare others with"),
    ]
    panes = [
        html.Div(
            tab.layout() if tab is tabs[0] else None,
            id=f"{tab.id}-tab",
            className="pane",
            hidden=tab is not tabs[0],
        )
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
            "pin": {"text": f"Pin scenario ({count})" if count else "Pin scenario"},
        }
        for tab in tabs:
            here = tab.id == page.view.tab
            marks = {"aria-selected": str(here).lower(), "tabindex": "0" if here else "-1"}
            updates |= {f"{tab.id}-tab": shown(here), f"tab:{tab.id}": {"attributes": marks}}
        return updates

    return Part(
        panels=[Panel("tabs", draw)],
        actions={
            "tab": Handler(
                lambda workspace, action: workspace.with_view(tab=action.text), any_model=True
            ),
            "pin": Handler(_pin, any_model=True),
        },
    )
