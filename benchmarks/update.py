"""A whole slider update on the server, against a stock Dash callback with one plot."""

import itertools

import numpy as np
import plotly.graph_objects as go
from scipy.integrate import solve_ivp

from benchmarks.timing import medians
from server.application import create_app
from simulation import service
from tests.simulation.test_properties import equations
from tests.support import Session

# After `components`, which chooses Dash's React version.
from dash import Dash, Input, Output, dcc, html  # isort: skip


def stock_app() -> Dash:
    app, scenario = (
        Dash(__name__, include_assets_files=False),
        service.scenario_from({"model": "seiqrd"}),
    )
    app.layout = html.Div([dcc.Store("stock-request"), dcc.Store("stock-reply")])

    @app.callback(Output("stock-reply", "data"), Input("stock-request", "data"))
    def draw(beta: float) -> go.Figure:
        values = scenario.values | {"beta": beta}
        solved = solve_ivp(
            lambda _, x: equations("seiqrd", values, x),
            (0, 365),
            scenario.initial,
            t_eval=np.arange(366),
            rtol=1e-8,
            atol=1e-8,
        )
        return go.Figure(
            [go.Scatter(x=solved.t, y=y, name=n) for n, y in zip("SEIQRD", solved.y, strict=True)]
        )

    return app


def stock_request(beta: float) -> dict[str, object]:
    return {
        "output": "stock-reply.data",
        "outputs": {"id": "stock-reply", "property": "data"},
        "inputs": [{"id": "stock-request", "property": "data", "value": beta}],
        "changedPropIds": ["stock-request.data"],
    }


def main() -> None:
    ours, stock = create_app().server.test_client(), stock_app().server.test_client()
    kept, betas = Session().kept, (1.5 + n / 1000 for n in itertools.count())

    def update(beta: float) -> None:
        action = {"type": "type", "name": "parameter:beta", "value": f"{beta:.4f}"}
        assert ours.post("/_lane/live", json=kept | {"actions": [action]}).status_code == 200

    def stock_update() -> None:
        assert (
            stock.post("/_dash-update-component", json=stock_request(next(betas))).status_code
            == 200
        )

    new, seen, theirs = medians(
        lambda: update(next(betas)), lambda: update(2), stock_update, rounds=40
    )
    print(f"Stock callback {theirs:.1f} ms (target: 4 times its throughput)")
    print(f"  a value not seen before: {new:.1f} ms, {theirs / new:.1f} times")
    print(f"  a value that someone has just used: {seen:.1f} ms, {theirs / seen:.1f} times")

    planning = Session().act("place", value="policy").kept

    def plan_update() -> None:
        action = {"type": "type", "name": "plan:isolation_delay", "value": f"{next(betas):.4f}"}
        assert ours.post("/_lane/live", json=planning | {"actions": [action]}).status_code == 200

    plan, explore = medians(plan_update, lambda: update(next(betas)), rounds=40)
    print(f"A step in Quarantine policy: {plan:.1f} ms, {plan / explore:.2f} of one on Explore")


if __name__ == "__main__":
    main()
