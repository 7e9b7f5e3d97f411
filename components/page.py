"""The whole page: its layout and its parts."""

import dash_mantine_components as dmc
from dash import html

from components import (
    bifurcation,
    cases,
    classroom,
    compare,
    editor,
    enough,
    equilibria,
    export,
    fitting,
    global_behaviour,
    glossary,
    header,
    maps,
    measures,
    model_tab,
    paper_check,
    phase,
    present,
    rail,
    sensitivity,
    series,
    share,
    stability,
    strip,
    sweep,
    threshold,
    uncertainty,
    upload,
)
from components.cards import dialog
from components.controls import attributes, button, shown
from components.figures.style import FONT
from components.panel import Page, Panel, Part, Updates, address, control
from components.updates import Updater

TABS = {
    "explore": "Explore",
    "compare": "Compare",
    "stability": "Stability",
    "sensitivity": "Sensitivity",
    "data": "Data",
    "model": "Model",
}


def _draw_tabs(page: Page) -> Updates:
    return {address("tab"): {"value": page.view.tab}} | {
        f"{tab}-tab": shown(tab == page.view.tab) for tab in TABS
    }


_FRAME = Part(
    panels=[Panel("tabs", _draw_tabs)],
    actions={"tab": lambda workspace, action: workspace.with_view(tab=action.text)},
)
_MODULES = (
    *(header, rail, measures, enough, strip, share, export),
    *(series, phase, bifurcation, equilibria),
    *(compare, sweep, maps),
    *(stability, threshold, global_behaviour),
    *(sensitivity, uncertainty),
    *(cases, fitting),
    *(classroom, present),
    *(editor, model_tab, paper_check),
)
UPDATER = Updater([_FRAME, *(module.PART for module in _MODULES)])


def layout() -> dmc.MantineProvider:
    contents = {
        "explore": [
            series.layout(),
            html.Div(
                [phase.layout(), bifurcation.layout(), equilibria.layout()], className="thirds"
            ),
        ],
        "compare": [*compare.layout(), sweep.layout(), maps.layout()],
        "stability": [*stability.layout(), threshold.layout(), *global_behaviour.layout()],
        "sensitivity": [sensitivity.layout(), *uncertainty.layout()],
        "data": [upload.layout(), cases.layout(), *fitting.layout()],
        "model": [editor.layout(), *model_tab.layout(), paper_check.layout()],
    }
    tabs = dmc.Tabs(
        dmc.TabsList(
            [
                dmc.TabsTab(name, value=tab, **attributes(aria_controls=f"{tab}-tab"))
                for tab, name in TABS.items()
            ]
        ),
        id=control("tab"),
        value="explore",
    )
    main = html.Main(
        [
            classroom.layout(),
            strip.layout(),
            html.Div(
                [
                    tabs,
                    button(
                        "Pin scenario",
                        "pin",
                        id="pin",
                        title="Keep this scenario to compare others with",
                    ),
                ],
                className="tab-bar",
            ),
            *(
                html.Div(contents[tab], id=f"{tab}-tab", className="pane", hidden=tab != "explore")
                for tab in TABS
            ),
        ]
    )
    notice = html.Div(
        [html.Span(id="notice-text"), button("Dismiss", "dismiss")],
        id="notice",
        hidden=True,
        role="alert",
    )

    dialogs = [
        *(module.dialog() for module in (share, export, classroom)),
        dialog("glossary", "Glossary", glossary.listing()),
        dialog("chart-table", "The chart as text", html.Div(id="chart-data")),
    ]
    return dmc.MantineProvider(
        html.Div(
            [
                header.layout(),
                notice,
                rail.layout(),
                main,
                *dialogs,
                html.Div(
                    "The server is busy. Some views will follow when you pause.",
                    id="crowded",
                    role="status",
                    hidden=True,
                ),
                html.Div(id="tip", role="tooltip", hidden=True),
            ],
            id="page",
            **attributes(data_loading=""),
        ),
        defaultColorScheme="auto",
        theme={
            "primaryColor": "indigo",
            "primaryShade": {"light": 8, "dark": 7},
            "fontFamily": FONT,
            "defaultRadius": 6,
        },
    )
