"""Links, files and exports."""

import base64
import csv
import io
import json
import shutil
import subprocess
import sys
import tomllib
import zlib

import numpy as np
import pytest

from components.frame.lesson_files import lessons
from components.state.links import from_link, to_link
from components.state.workspace import Workspace
from models.errors import InputError
from simulation import service
from simulation.importing.sources import import_model
from tests.harness import ROOT
from tests.simulation.test_reference import REFERENCE
from tests.support import Session, scenario, sir

RELEASED = ROOT / "tests" / "data" / "released"
MARKUP = '=1+1 <script>alert("x")</script>'


def busy_session():
    session = Session().act("pin").act("name-pin", "0", MARKUP).act("add-measure", "0")
    return (
        session.act("name-measure", "0", MARKUP)
        .act("type", "parameter:beta", "5/3")
        .act("type", "days", "200.5")
    )


def contains(whole, part):
    """Later releases may add fields, but keep every saved one."""
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


@pytest.mark.parametrize("sample", ["v1", "v1-lesson"])
def test_released_links_and_files_open_whole(sample):
    saved = json.loads((RELEASED / f"scenario-{sample}.json").read_text(encoding="utf-8"))
    for workspace in (
        Workspace.from_data(saved),
        from_link((RELEASED / f"link-{sample}.txt").read_text()),
    ):
        assert contains(json.loads(json.dumps(workspace.to_data())), saved)


def test_a_released_link_keeps_what_waits_behind_its_lesson():
    """A data series, a fit, a range, a pinned model of the user's own, and present mode."""
    session = Session().act("link", value=(RELEASED / "link-v1-lesson.txt").read_text())
    own = session.scenario["page"]["lesson"]["own"]
    assert contains(session.act("leave-lesson").scenario, own)


def test_a_released_sbml_export_opens_whole():
    opened = import_model((RELEASED / "export-v1.xml").read_bytes())
    (measure,) = opened.scenario.interventions
    assert (opened.scenario.model.id, measure.name, measure.end) == (
        "sir",
        'A & <b> "x" &amp;',
        30.5,
    )


def test_released_model_and_lesson_files_open_whole(tmp_path, monkeypatch):
    text = (RELEASED / "model-v1.toml").read_text(encoding="utf-8")
    run = service.Run(scenario(text))
    assert contains(json.loads(run.model.file.model_dump_json(by_alias=True)), tomllib.loads(text))
    assert run.analysis.r0 == pytest.approx(70**2 * 0.1 * 3 * 0.1 / (3.1 * 5.1 * 3.1))

    shutil.copy(RELEASED / "lesson-v1.toml", tmp_path)
    monkeypatch.setenv("QUARANTINE_LAB_LESSONS", str(tmp_path))
    found, faults = lessons.__wrapped__()
    assert (len(found["lesson-v1"].steps), faults) == (2, [])


def test_a_link_holds_the_whole_state():
    session = busy_session().act("tab", value="compare").act("switch", "log", "on")
    assert Session().act("link", value=session.reply["link"]).scenario == session.scenario


def test_no_part_of_a_link_opens():
    link = to_link(Workspace.default())
    for length in range(len(link)):
        with pytest.raises(InputError, match="cut off"):
            from_link(link[:length])


def test_newer_and_oversized_links_say_so():
    with pytest.raises(InputError, match="newer"):
        from_link("v2.anything")
    with pytest.raises(InputError, match="1 MB"):
        from_link("v1." + base64.urlsafe_b64encode(zlib.compress(b" " * 10**8)).decode())


def test_a_saved_file_opens_on_the_page_and_runs_in_the_api(client):
    session = busy_session()
    text = session.download("scenario-file")
    opened = Session().act(
        "open", value=base64.b64encode(text.replace("\n", "\r\n").encode("utf-16")).decode()
    )
    assert opened.scenario == session.scenario
    assert client.post("/api/v1/run", data=text).json["time"][-1] == 200.5


def test_a_bad_file_changes_nothing():
    session = busy_session()
    before = session.scenario
    session.act("open", value=base64.b64encode(b'{"model": "sir", "initial": {"II": 3}}').decode())
    assert "Did you mean “I”" in session.reply["notice"]
    assert session.scenario == before


def table(text):
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"))))


@pytest.mark.parametrize("percent", ["off", "on"])
def test_the_series_csv_has_the_numbers_on_screen(percent):
    session = busy_session().act("switch", "percent", percent)
    head, *rows = table(session.download("series-csv"))
    drawn = session.trace("time-series", "Infectious")
    assert head[3].startswith("Infectious (I)")
    assert [float(row[0]) for row in rows] == [*range(201), 200.5]
    for row in rows:
        assert float(row[3]) == pytest.approx(drawn["y"][drawn["x"].index(float(row[0]))], rel=1e-6)


def test_the_comparison_csv_is_safe_in_a_spreadsheet():
    _, pinned, current = table(busy_session().download("comparison-csv"))
    assert pinned[0] == f"'{MARKUP}"
    assert float(pinned[1]) == pytest.approx(943.466, abs=1e-3)
    assert float(current[2]) == pytest.approx(float(current[1]) - float(pinned[1]))


def test_users_text_stays_text_in_reports_and_figures():
    session = busy_session().act("tab", value="compare")
    assert "<script" not in session.download("report")
    assert "&lt;script&gt;" in session.download("report")
    assert "<script" not in json.dumps(
        [session.figure("time-series"), session.figure("comparison")]
    )


@pytest.mark.parametrize(
    "drawn",
    [
        *(
            service.scenario_from(REFERENCE[name]["scenario"])
            for name in (
                "seiqrd overlapping measures",
                "seiqr figure 2 over 100 years",
                "seiqrc N_T=70",
            )
        ),
        scenario(
            interventions=[
                {"name": '"""\nraise SystemExit(9) #', "parameter": "mu", "start": 3, "value": 0}
            ]
        ),
        scenario(
            sir("beta * S * sqrt(I) * exp(-people * I)", "min(gamma * I, 2.5)", people=0.01),
            days=50,
        ),
    ],
    ids=["measures", "100 years", "lambda", "hostile name", "functions"],
)
def test_the_script_reproduces_the_run(drawn, tmp_path):
    (tmp_path / "reproduce.py").write_text(service.scipy_script(drawn), encoding="utf-8")
    printed = subprocess.run(
        [sys.executable, "reproduce.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    head, *rows = table(printed.stdout)
    expected = service.run_result(drawn)["series"]
    for name, values in list(zip(head, np.array(rows, dtype=float).T, strict=True))[1:]:
        np.testing.assert_allclose(values, expected[name], rtol=0, atol=1e-4 * max(expected[name]))
