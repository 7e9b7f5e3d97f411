"""The HTTP API, and how every route reports a fault: as JSON, never as a traceback."""

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException

from components import upload
from components.panel import encode
from components.settings import Settings
from models.budget import allowance
from models.errors import InputError
from simulation import service


def connect(server: Flask, settings: Settings) -> None:
    prefix = settings.prefix

    @server.get("/health")
    @server.get(f"{prefix}health")
    def health() -> Response:
        return jsonify(status="ok")

    @server.post(f"{prefix}api/v1/run")
    def run() -> Response:
        data = service.read_json(request.get_data(cache=False))
        with allowance(settings.request_seconds):
            return jsonify(service.run_result(service.scenario_from(data)))

    @server.post(f"{prefix}_cases")
    def read_cases() -> Response:
        """The Data tab's preview. The file is read in memory and forgotten."""
        request.max_content_length = settings.upload_bytes
        found = upload.preview(
            request.get_data(cache=False), upload.Asked.read(request.args.to_dict())
        )
        return Response(encode(found), mimetype="application/json")

    # Without this, Dash would answer any other address under /api with the page.
    @server.route(f"{prefix}api/<path:path>", methods=["GET", "POST", "PUT", "PATCH", "DELETE"])
    def elsewhere(path: str) -> tuple[Response, int]:
        return jsonify(error="The API is POST /api/v1/run, with a scenario."), (
            405 if path == "v1/run" else 404
        )

    @server.errorhandler(InputError)
    def refused(error: InputError) -> tuple[Response, int]:
        return jsonify(error=str(error)), 400

    @server.errorhandler(HTTPException)
    def failed(error: HTTPException) -> tuple[Response, int]:
        words = error.description
        if error.code == 413:
            words = (
                "This is larger than the server takes:"
                f" {(request.max_content_length or 0) // 10**6} MB."
            )
        return jsonify(error=words), error.code or 500
