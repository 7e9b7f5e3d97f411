"""All that the server uses of Dash beyond what it documents. Each use has a test."""

import re

from dash import Dash
from flask import abort, request


def close_callback_route(app: Dash) -> None:
    """No callback runs on the server, and Dash fails with status 500 when asked for one."""

    @app.server.before_request
    def refuse() -> None:
        if request.path.endswith("/_dash-update-component"):
            abort(404)


def static_file(prefix: str) -> tuple[str, bool] | None:
    """The static file that is asked for, and whether its address changes with its content.

    The name is without Dash's fingerprint, which anyone could vary to fill a cache.
    """
    if not request.path.startswith(
        (f"{prefix}_dash-component-suites/", f"{prefix}assets/", f"{prefix}_plotly/")
    ):
        return None
    name = re.sub(r"\.v[\w-]+m[0-9a-f]+", "", request.path)
    return name, name != request.path or "m" in request.args
