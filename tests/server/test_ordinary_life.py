"""A full class, odd systems and awkward files."""

import base64
import http.client
import io
import json
import mimetypes
import os
import re
import subprocess
import sys
import tracemalloc
import zlib
from contextlib import ExitStack, closing
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.styles import Font

from components.frame.lesson_files import FOLDER, lessons
from models.errors import InputError
from server.application import create_app
from simulation import service
from simulation.cases import reading
from tests.harness import ROOT, free_port, process
from tests.support import Session, scenario, sir


def test_the_plain_server_holds_a_class_of_100():
    port = free_port()
    with (
        process([sys.executable, "app.py", "--port", str(port)], f"http://127.0.0.1:{port}/health"),
        ExitStack() as held,
    ):
        browsers = [
            held.enter_context(closing(http.client.HTTPConnection("127.0.0.1", port, timeout=15)))
            for _ in range(600)
        ]
        for connection in browsers:
            connection.request("GET", "/health")
            assert b"ok" in connection.getresponse().read()
        assert all(connection.sock for connection in browsers)


def test_scripts_are_scripts_whatever_the_system_calls_them(monkeypatch):
    mimetypes.init()
    for ending in (".js", ".css"):
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    client = create_app().server.test_client()
    paths = re.findall(r'(?:src|href)="(/[^"]+)"', client.get("/").text)
    assert {client.get(path).mimetype for path in paths} <= {
        "text/javascript",
        "application/javascript",
        "text/css",
    }


def workbook(place, value=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["day", "cases"], *([n, 2 * n] for n in range(10))):
        book.active.append(row)
    book.active[place].value, book.active[place].font = value, Font(bold=True)
    book.save(saved)
    return saved.getvalue()


def peak_megabytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "data",
    [
        workbook("AX1048576", "x"),
        workbook("XFD1048576"),
        workbook("XFD3"),
        b"day,cases\n" + b"".join(b"%d,%d\n" % (n, 2 * n) for n in range(10)) + b",,\n" * 10**6,
    ],
    ids=["stray cell", "bold cell", "bold cell to the right", "saved as CSV"],
)
def test_a_far_cell_changes_nothing(data):
    import pandas  # noqa: F401  # loading it is no part of the reading

    (found,), megabytes = peak_megabytes(lambda: reading.read_table(data, [reading.Choices()]))
    assert (found.values.tolist(), megabytes < 30) == ([2 * n for n in range(10)], True)


def test_reading_has_a_time_limit(client, monkeypatch):
    monkeypatch.setattr(reading, "READ_SECONDS", 0)
    assert "seconds to read" in client.post("/_cases", data=workbook("C1")).text


@pytest.mark.parametrize(
    "text",
    ["a." * 49000 + "a = 1", "[" + '"a b" . ' * 9000 + "a]", "x = {" + "a." * 40000 + "a = 1}"],
    ids=range(3),
)
def test_a_long_dotted_key_is_refused(text):
    def refusal():
        with pytest.raises(InputError, match="Line 2: a key may have at most"):
            scenario("format = 1\n" + text)

    assert peak_megabytes(refusal)[1] < 30


def test_dots_in_prose_are_no_key():
    dots = "a." * 30
    assert (
        scenario(
            f"# {dots}\ndescription = '''\n{dots}'''\n" + sir().replace("Test", f'\\" {dots}')
        ).days
        == 365
    )


@pytest.mark.parametrize("depth", [40, 300, 5000])
def test_a_deeply_nested_link_or_state_is_refused(client, depth):
    text = '{"model": "sir", "page": {"lesson": {"id": "x", "step": 0, "own": %s}}}' % (
        '{"a":' * depth + "1" + "}" * depth
    )
    link = "v1." + base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()
    assert (
        "nested too deeply"
        in client.post("/_lane/live", json={"actions": [{"type": "link", "value": link}]}).json[
            "notice"
        ]
    )
    assert client.post("/_lane/live", data=f'{{"state": {text}}}').status_code == 400


def test_the_script_runs_where_there_are_no_greek_letters(tmp_path):
    text = sir().replace("\nR =", '\n"σ" =').replace('"R"', '"σ"').replace("+ R", "+ σ")
    (tmp_path / "run.py").write_text(
        service.scipy_script(scenario(text, days=2)), encoding="cp1252"
    )
    printed = subprocess.check_output(
        [sys.executable, tmp_path / "run.py"], env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert printed.decode().startswith("day,S,I,σ")


def test_the_command_line_in_an_ascii_locale(tmp_path):
    (tmp_path / "Fälle.csv").write_text("day,Fälle,other\n1,5,0\n2,7,0\n", encoding="utf-8")
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    found, missing = (
        subprocess.run(
            [sys.executable, ROOT / "app.py", "data", name, "--value", "Fälle"],
            env=env,
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
        )
        for name in ("Fälle.csv", "größe\udcff.csv")
    )
    assert (found.stdout, missing.returncode) == ("day,value\n1,5\n2,7\n", 2)
    assert "Cannot read größe" in missing.stderr


@pytest.mark.parametrize("name", ["a &#0; b", "&amp; &lt;x&gt; &#x41; &", "\"<]]>'"])
def test_names_reach_sbml_as_they_were_typed(name):
    measure = {"name": name, "parameter": "beta", "start": 5, "factor": 0.5}
    tree = ElementTree.fromstring(
        service.to_sbml(
            scenario(sir().replace('"Test"', json.dumps(name)), interventions=[measure])
        )
    )
    assert [tree.find(f".//{{*}}{tag}").get("name") for tag in ("model", "event")] == [name, name]


def test_a_model_needs_a_name_but_one_saved_without_still_opens():
    text = sir().replace('"Test"', '" "')
    session = Session().act("tab", value="model").act("apply-model", "editor", text)
    assert "Line 2: Give the model a name" in session.text("editor-error")
    assert "Untitled model" in session.act("apply-model-file", "editor", text).text(
        "model-overview"
    )


def test_a_lesson_without_a_title_goes_by_its_file(tmp_path, monkeypatch, caplog):
    text = (FOLDER / "1-threshold.toml").read_text(encoding="utf-8")
    (tmp_path / "week 2.toml").write_text(
        re.sub("title = .*", 'title = ""', text), encoding="utf-8"
    )
    monkeypatch.setenv("QUARANTINE_LAB_LESSONS", str(tmp_path))
    assert (lessons.__wrapped__()[0]["week 2"].title, "has no title" in caplog.text) == (
        "week 2",
        True,
    )
