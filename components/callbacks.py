"""The Dash callbacks that carry requests and replies between the page and `Updater`."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, dcc, html

from components import jobs, page
from components.crowd import Crowd
from components.envelope import check_envelope
from components.panel import encode
from components.settings import Settings
from components.updates import Request
from models.budget import allowance
from models.errors import InputError

_CROWD = Crowd()


def _live(request: Request) -> dict[str, Any]:
    return page.UPDATER.live(request) | {"crowded": _CROWD.crowded}


def _slow(request: Request) -> dict[str, Any]:
    with _CROWD.spare() as admitted:
        return page.UPDATER.slow(request) if admitted else {"later": True}


_LANES = {"live": _live, "slow": _slow, "errand": page.UPDATER.errand}


def connect(app: Dash, settings: Settings, job_folder: str | None) -> None:
    stores = [f"{lane}-{end}" for lane in (*_LANES, "job") for end in ("request", "reply")]
    app.layout = html.Div([page.layout(), *map(dcc.Store, [*stores, "job-progress", "job-cancel"])])
    app.clientside_callback(
        ClientsideFunction("lab", "controlChanged"), Input({"control": ALL, "name": ALL}, "value")
    )
    for function, store in (("jobProgressed", "job-progress"), ("jobReplied", "job-reply")):
        app.clientside_callback(
            ClientsideFunction("lab", function), Input(store, "data"), prevent_initial_call=True
        )
    for lane, answer in _LANES.items():
        app.callback(
            Output(f"{lane}-reply", "data"),
            Input(f"{lane}-request", "data"),
            prevent_initial_call=True,
        )(_replying(answer, settings))
    app.callback(
        Output("job-reply", "data"),
        Input("job-request", "data"),
        background=True,
        progress=Output("job-progress", "data"),
        cancel=Input("job-cancel", "data"),
        interval=250,
        prevent_initial_call=True,
    )(_working(settings, job_folder))
    app.server.wsgi_app = _CROWD.watching(app.server.wsgi_app)
    app.server.before_request(partial(check_envelope, app))


def _replying(
    answer: Callable[[Request], dict[str, Any]], settings: Settings
) -> Callable[[object], str]:
    def reply(data: object) -> str:
        with allowance(settings.request_seconds):
            return encode(answer(Request.read(data)))

    return reply


def _working(settings: Settings, folder: str | None) -> Callable[..., str]:
    def work(progress: Callable[[float], None], data: object) -> str:
        ticket = str(data.get("ticket"))[:100] if isinstance(data, dict) else ""
        jobs.give_way()
        try:
            with (
                jobs.turn(folder, settings) if folder else nullcontext(),
                allowance(settings.job_seconds),
            ):
                content = page.UPDATER.job(Request.read(data), progress)
        except InputError as error:
            content = {"error": str(error)}
        return encode(content | {"ticket": ticket})

    return work
