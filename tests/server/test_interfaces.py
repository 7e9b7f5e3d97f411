"""The command line and the HTTP API."""

import csv
import json
import subprocess
import sys

import pytest

from cli import main
from tests.harness import ROOT, answers, free_port, process

SCENARIO = {"version": 1, "model": "seiqrd", "parameters": {"beta": 1.7}, "days": 30.5}


@pytest.fixture
def path(tmp_path):
    file = tmp_path / "scenario.json"
    file.write_text(json.dumps(SCENARIO))
    return file


def test_command_line_and_api_give_the_same_json(path, client):
    printed = subprocess.run(
        [sys.executable, "app.py", "run", path], cwd=ROOT, capture_output=True, check=True
    )
    found = json.loads(printed.stdout)
    assert found == client.post("/api/v1/run", json=SCENARIO).json
    assert found["time"] == [*range(31), 30.5]
    assert [values[0] for values in found["series"].values()] == [35150, 45, 5, 0, 0, 0]


def test_times_keep_their_order_in_csv(path, capsys):
    assert main(["run", str(path), "--times", "20.5,0,10", "--format", "csv"]) == 0
    head, *rows = csv.reader(capsys.readouterr().out.splitlines())
    assert head == ["day", "S", "E", "I", "Q", "R", "D"]
    assert [row[0] for row in rows] == ["20.5", "0", "10"]
    assert float(rows[1][1]) == 35150


def test_bifurcate(path, capsys):
    assert main(["bifurcate", str(path), "--parameter", "beta", "--from", "0,1", "--to", "5"]) == 0
    assert json.loads(capsys.readouterr().out)["points"][0]["value"] == pytest.approx(
        0.56208, abs=1e-5
    )


@pytest.mark.parametrize(
    ("more", "cause"), [(["--times", "99"], "outside the run"), (["--times", "x"], "not a number")]
)
def test_bad_arguments_exit_with_2(path, capsys, more, cause):
    assert main(["run", str(path), *more]) == 2
    printed = capsys.readouterr()
    assert (printed.out, cause in printed.err) == ("", True)


def measure(**fields):
    return {"model": "seiqrd", "interventions": [{"parameter": "sigma", "start": 5} | fields]}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"model": "seiqrdd"}, "Did you mean “seiqrd”"),
        ({"model": "seiqrd", "parameters": {"sigam": 1}}, "Did you mean “sigma”"),
        ({"model": "seiqrd", "parameter": {}}, "Did you mean “parameters”"),
        ({"model": "siqr-asymptomatic", "parameters": {"gamma": 1}}, "Unknown parameter"),
        ({"model": "seiqrd", "parameters": {"beta": -1}}, "beta must be 0 or more"),
        ({"model": "seiqrd", "parameters": {"beta": True}}, "A number is needed"),
        ({"model": "seiqrd", "initial": {"S": "35,200"}}, "could mean"),
        ({"model": "seiqr", "parameters": {"N": 0}}, "above 0"),
        ({"model": "seiqr-vaccination", "parameters": {"phi": 2}}, "at most 1"),
        ({"model": "seiqrd", "days": 1e6}, "100 years"),
        ({"model": "seiqrd", "version": 2, "new": 1}, "newer"),
        (measure(), "either"),
        (measure(value=1, factor=2), "either"),
        (measure(value=1, end=5), "must end after"),
        (measure(parameter="rho", factor=2) | {"model": "siqr-asymptomatic"}, "From day 5, rho"),
        ({}, "“model” is missing"),
        ([], "Named fields"),
        (b'{"model": "sir", "days": NaN}', "finite"),
        (b'{"model": "sir", "days": 1, "days": 2}', "twice"),
        (b'{"model": ', "line 1"),
        (b"[" * 100_000, "nested"),
        (b" " * 1_000_001, "1 MB"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_scenarios_are_refused_with_their_cause(client, body, cause):
    reply = client.post("/api/v1/run", data=body if isinstance(body, bytes) else json.dumps(body))
    assert reply.status_code == 400
    assert cause in reply.json["error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_as_people_save_them(client, encoding):
    edited = (
        '{\r\n"Model": "SEIQRD", "version": "1",\r\n"parameters": {"beta": "1,7"}, "days":'
        ' "30.5"}\r\n'
    )
    reply = client.post("/api/v1/run", data=edited.encode(encoding))
    assert reply.json == client.post("/api/v1/run", json=SCENARIO).json


def test_other_api_addresses_answer_in_json(client):
    assert [client.get(path).status_code for path in ("/health", "/api/v1/run", "/api/v2")] == [
        200,
        405,
        404,
    ]


def test_the_dashboard_starts_without_gunicorn():
    port = free_port()
    with process(
        [sys.executable, "app.py", "--port", str(port)], f"http://127.0.0.1:{port}/health"
    ):
        assert answers(f"http://127.0.0.1:{port}/")
