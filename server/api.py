"""The HTTP API, and how every route reports a fault: as JSON, never as a traceback."""

from flask import Flask, Response, jsonify, request
from werkzeug.exceptions import HTTPException

from models.errors import InputError
from models.runtime.time_limits import time_limit
from server.jobs import Jobs
from server.settings import Settings
from simulation.exchange.results import run_result
from simulation.policy.answer import answer_to
from simulation.scenario import read_json, scenario_from


def connect(server: Flask, settings: Settings, jobs: Jobs) -> None:
    prefix = settings.prefix

    @server.get("/health")
    @server.get(f"{prefix}health")
    def health() -> tuple[Response, int]:
        try:
            jobs.check()
        except InputError as error:
            return jsonify(error=str(error)), 503
        return jsonify(status="ok"), 200

    @server.post(f"{prefix}api/v1/run")
    def run() -> Response:
        data = read_json(request.get_data(cache=False))
        with time_limit(settings.request_seconds):
            return jsonify(run_result(scenario_from(data)))

    @server.post(f"{prefix}api/v1/policy")
    def policy() -> Response:
        return jsonify(answer_to(read_json(request.get_data(cache=False))).to_dict())

    # Without this, Dash would answer any other address under /api with the page.
    @server.route(f"{prefix}api/<path:path>", methods=["GET", "POST", "PUT", "PATCH", "DELETE"])
    def elsewhere(path: str) -> tuple[Response, int]:
        return jsonify(
            error="The API is POST /api/v1/run with a scenario, or /api/v1/policy with a plan."
        ), (405 if path in ("v1/run", "v1/policy") else 404)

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
