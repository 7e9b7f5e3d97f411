"""The web application: the page and the API on one Flask server."""

import gc
from pathlib import Path

from dash import Dash
from flask import Flask
from flask.json.provider import DefaultJSONProvider

from components import api, callbacks, jobs, page, serving
from components.settings import settings
from components.updates import Request

ASSETS = Path(__file__).parent.parent / "assets"
MAX_REQUEST_BYTES = 4_000_000


class _OrderedJSON(DefaultJSONProvider):
    sort_keys = False


def create_app() -> Dash:
    chosen = settings()
    server = Flask(__name__, static_folder=None)
    server.json = _OrderedJSON(server)
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    manager = jobs.BrokerJobs(chosen) if chosen.broker else jobs.LocalJobs()
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]  # Dash's annotation leaves Flask out
        assets_folder=str(ASSETS),
        url_base_pathname=chosen.prefix,
        title="Quarantine Lab",
        update_title="",
        background_callback_manager=manager,
        suppress_callback_exceptions=True,
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    app.scripts.append_script(
        {"namespace": "plotly", "relative_package_path": "package_data/plotly.min.js"}
    )
    server.extensions["celery"] = manager.handle if chosen.broker else None
    api.connect(server, chosen)
    callbacks.connect(app, chosen, getattr(manager, "folder", None))
    serving.harden(app)
    serving.compress(app)
    serving.warm_up(app)
    page.UPDATER.live(Request())
    # What is loaded by now lives for good. Unscanned, it also stays shared between workers.
    gc.freeze()
    return app
