"""Checks the wrapping of a callback request before Dash opens it."""

from typing import Any

from dash import Dash
from flask import request

from models.errors import InputError


def check_envelope(app: Dash) -> None:
    """Dash trusts the shape of a callback request, and fails with status 500 on any other."""
    if request.method != "POST" or not request.path.endswith("/_dash-update-component"):
        return
    try:
        body: Any = request.get_json(silent=True)
        callback = app.callback_map[body["output"]]
        (expected,), (given,) = callback["inputs"], body["inputs"]
        outputs, changed = body["outputs"], body.get("changedPropIds", [])
        sound = (
            "callback" in callback
            and all(given[key] == expected[key] for key in ("id", "property"))
            and not (body.get("state") or request.content_encoding)
            and not any(key.startswith("stream") for key in body)
            and all(name == f"{expected['id']}.{expected['property']}" for name in changed)
            and all(
                f"{o['id']}.{o['property']}" in body["output"]
                for o in (outputs if isinstance(outputs, list) else [outputs])
            )
        )
    except (KeyError, TypeError, ValueError, RecursionError):
        sound = False
    if not sound:
        raise InputError("This is not a request that the page makes.")
