"""The HTTP API."""

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import HTTPException

from components import upload
from components.panel import encode
from models.budget import allowance
from models.errors import InputError
from simulation import service

REQUEST_SECONDS = 15

api = Blueprint("api", __name__)


@api.get("/health")
def health() -> Response:
    return jsonify(status="ok")


@api.post("/api/v1/run")
def run() -> Response:
    data = service.read_json(request.stream.read(service.MAX_BYTES + 1))
    with allowance(REQUEST_SECONDS):
        return jsonify(service.run_result(service.scenario_from(data)))


@api.post("/_cases")
def read_cases() -> Response:
    """The Data tab's preview. The file is read in memory and forgotten."""
    request.max_content_length = service.MAX_DATA_BYTES
    found = upload.preview(request.get_data(cache=False), upload.Asked.read(request.args.to_dict()))
    return Response(encode(found), mimetype="application/json")


# Without this, Dash would answer any other address under /api with the page.
@api.route("/api/<path:path>", methods=["GET", "POST", "PUT", "PATCH", "DELETE"])
def elsewhere(path: str) -> tuple[Response, int]:
    return jsonify(
        error="The API is POST /api/v1/run, with a scenario."
    ), 405 if path == "v1/run" else 404


@api.errorhandler(InputError)
def refused(error: InputError) -> tuple[Response, int]:
    return jsonify(error=str(error)), 400


@api.errorhandler(HTTPException)
def failed(error: HTTPException) -> tuple[Response, int]:
    return jsonify(error=error.description), error.code or 500
