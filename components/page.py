"""The whole page: its layout, its parts, and the callbacks that carry requests and replies."""

from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
import orjson
from dash import ALL, ClientsideFunction, Dash, Input, Output, dcc, html

from components import bifurcation, equilibria, header, model_tab, phase, rail, series, strip
from components.controls import attributes, button
from components.figures.style import FONT
from components.panel import Page, Panel, Part, Updates, address, control
from components.updates import Request, Updater
from models.errors import InputError

TABS = {"explore": "Explore", "model": "Model"}
_LANES = ("live", "slow")


def _draw_tabs(page: Page) -> Updates:
    return {address("tab"): {"value": page.view.tab}} | {
        f"{tab}-tab": {"attributes": {"hidden": None if tab == page.view.tab else ""}}
        for tab in TABS
    }


_FRAME = Part(
    panels=[Panel("tabs", _draw_tabs)],
    actions={"tab": lambda workspace, action: workspace.with_view(tab=action.text)},
)
UPDATER = Updater(
    [
        _FRAME,
        *(m.PART for m in (header, rail, strip, series, phase, bifurcation, equilibria, model_tab)),
    ]
)


def layout() -> dmc.MantineProvider:
    contents = {
        "explore": [
            series.layout(),
            html.Div(
                [phase.layout(), bifurcation.layout(), equilibria.layout()], className="thirds"
            ),
        ],
        "model": model_tab.layout(),
    }
    tabs = dmc.Tabs(
        dmc.TabsList([dmc.TabsTab(name, value=tab) for tab, name in TABS.items()]),
        id=control("tab"),
        value="explore",
    )
    main = html.Main(
        [
            strip.layout(),
            tabs,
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
    stores = [dcc.Store(f"{lane}-{end}") for lane in _LANES for end in ("request", "reply")]
    return dmc.MantineProvider(
        html.Div(
            [header.layout(), notice, rail.layout(), main, *stores],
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


def connect(app: Dash) -> None:
    app.layout = layout()
    app.clientside_callback(
        ClientsideFunction("lab", "controlChanged"), Input({"control": ALL, "name": ALL}, "value")
    )
    for lane, answer in zip(_LANES, (UPDATER.live, UPDATER.slow), strict=True):
        reply = f"{lane}-reply"
        app.callback(
            Output(reply, "data"), Input(f"{lane}-request", "data"), prevent_initial_call=True
        )(_replying(answer))


def _replying(answer: Callable[[Request], dict[str, Any]]) -> Callable[[Any], str]:
    def reply(data: object) -> str:
        try:
            return encode(answer(Request.read(data)))
        except InputError as error:
            return encode({"error": str(error)})

    return reply


def encode(content: object) -> str:
    """Replies travel as one string, which Dash passes on without walking through it."""
    return orjson.dumps(
        content,
        default=lambda component: component.to_plotly_json(),
        option=orjson.OPT_SERIALIZE_NUMPY,
    ).decode()
