"""The Dash callbacks that carry requests and replies between the page and `Updater`."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import diskcache
from dash import ALL, ClientsideFunction, Dash, DiskcacheManager, Input, Output, dcc, html

from components import page
from components.api import REQUEST_SECONDS
from components.controls import JOB_SECONDS
from components.panel import encode
from components.updates import Request
from models.budget import allowance
from models.errors import InputError

_LANES = {"live": page.UPDATER.live, "slow": page.UPDATER.slow, "errand": page.UPDATER.errand}


def connect(app: Dash) -> None:
    stores = [f"{lane}-{end}" for lane in (*_LANES, "job") for end in ("request", "reply")]
    app.layout = html.Div([page.layout(), *map(dcc.Store, [*stores, "job-progress", "job-cancel"])])
    for function, source in (
        ("controlChanged", Input({"control": ALL, "name": ALL}, "value")),
        ("jobProgressed", Input("job-progress", "data")),
        ("jobReplied", Input("job-reply", "data")),
    ):
        app.clientside_callback(
            ClientsideFunction("lab", function),
            source,
            prevent_initial_call=function != "controlChanged",
        )
    for lane, answer in _LANES.items():
        app.callback(
            Output(f"{lane}-reply", "data"),
            Input(f"{lane}-request", "data"),
            prevent_initial_call=True,
        )(_replying(answer))
    app.callback(
        Output("job-reply", "data"),
        Input("job-request", "data"),
        background=True,
        progress=Output("job-progress", "data"),
        cancel=Input("job-cancel", "data"),
        interval=250,
        prevent_initial_call=True,
    )(_job)


def job_manager() -> DiskcacheManager:
    """Results wait in a private folder, shared by the workers that are forked from this process."""
    folder, owner = tempfile.mkdtemp(prefix="quarantine-lab-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)

    cache = diskcache.Cache(folder, size_limit=100_000_000)
    cache.close()  # an SQLite connection must not cross a fork; each process opens its own
    return DiskcacheManager(cache)


def _job(progress: Callable[[float], None], data: object) -> str:
    return _replying(partial(page.UPDATER.job, progress=progress), JOB_SECONDS)(data)


def _replying(
    answer: Callable[[Request], dict[str, Any]], seconds: float = REQUEST_SECONDS
) -> Callable[[object], str]:
    def reply(data: object) -> str:
        ticket = ""
        try:
            request = Request.read(data)
            ticket = request.ticket
            with allowance(seconds):
                content = answer(request)
        except InputError as error:
            content = {"error": str(error)}
        return encode(content | {"ticket": ticket})

    return reply
