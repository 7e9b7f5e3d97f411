"""The baseline for dragging: one slider and one plot, with one request in flight at a time."""

import os

os.environ["REACT_VERSION"] = "19.2.4"

import dash_mantine_components as dmc
import numpy as np
from dash import Dash, Input, Output, dcc, html

app = Dash(__name__, update_title="", include_assets_files=False)
server = app.server
app.layout = dmc.MantineProvider(
    [
        html.Div(
            dmc.Slider(id="slider", min=0, max=200, value=25, updatemode="drag", w=288, m=20),
            id="control",
        ),
        html.Div(dcc.Graph(id="graph"), id="time-series"),
        dcc.Store("request"),
    ]
)
_SEND = """
    if (gate.busy || gate.sent === gate.value) return;
    Object.assign(gate, { busy: true, sent: gate.value });
    dash_clientside.set_props("request", { data: gate.value });
"""
app.clientside_callback(
    f"(value) => {{ (window.gate ??= {{}}).value = value; {_SEND} }}", Input("slider", "value")
)
app.clientside_callback(
    f"() => {{ gate.busy = false; {_SEND} }}", Input("graph", "figure"), prevent_initial_call=True
)


@app.callback(Output("graph", "figure"), Input("request", "data"), prevent_initial_call=True)
def draw(value: int) -> dict[str, object]:
    days = np.arange(366.0)
    curve = np.exp(-(((days - 60 - value) / 30) ** 2))
    return {"data": [{"x": days.tolist(), "y": curve.tolist()}]}
