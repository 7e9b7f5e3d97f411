"""The web application: the page and the API on one Flask server."""

from pathlib import Path

from dash import Dash
from flask import Flask
from flask.json.provider import DefaultJSONProvider

from components import callbacks
from components.api import api

ASSETS = Path(__file__).parent.parent / "assets"
MAX_REQUEST_BYTES = 4_000_000


class _OrderedJSON(DefaultJSONProvider):
    sort_keys = False


def create_app() -> Dash:
    server = Flask(__name__, static_folder=None)
    server.json = _OrderedJSON(server)
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    server.register_blueprint(api)
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]  # Dash's annotation leaves Flask out
        assets_folder=str(ASSETS),
        title="Quarantine Lab",
        update_title="",
        compress=True,
        background_callback_manager=callbacks.job_manager(),
        suppress_callback_exceptions=True,
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    app.scripts.append_script(
        {"namespace": "plotly", "relative_package_path": "package_data/plotly.min.js"}
    )
    callbacks.connect(app)
    return app
