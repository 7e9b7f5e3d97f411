"""Tables whose headers say nothing that is understood, and files that would take all memory."""

import bz2
import gzip
import io
import json
import os
import sys

import openpyxl
import pandas as pd
import pytest

from components.data.upload import PreviewChoices, preview
from components.state.panel import to_json
from models.errors import InputError
from models.runtime.capped import run_capped
from simulation.cases.choices import Choices
from simulation.cases.reading import read_table
from tests.support import words


def read(data, **choices):
    data = data.replace("|", "\n").encode() if isinstance(data, str) else data
    found = read_table(data, [Choices.read(choices)])[0]
    return dict(
        zip(map(found.spelled, found.times), found.values.tolist(), strict=True)
    ), found.notes


@pytest.mark.parametrize(
    "text",
    [
        "lunes, 14 de febrero de 2022",
        "mar. 14 févr. 2022",
        "14 Februari 2022",
        "14 lutego 2022",
        "14 февраля 2022 г.",
        "14 Şubat 2022",
        "14. helmikuuta 2022",
        "14 Φεβρουαρίου 2022",
        "2022年2月14日",
        "2022년 2월 14일 (월)",
        "14 ก.พ. 2565",
        "१४/०२/२०२२",
        "۲۰۲۲/۰۲/۱۴",
        "Monday, February 14th, 2022",
    ],
)
def test_dates_in_other_languages(text):
    assert read(
        f"x;y|{text};3|{text.replace('14', '15').replace('१४', '१५').replace('۱۴', '۱۵')};9"
    )[0] == {
        "2022-02-14": 3,
        "2022-02-15": 9,
    }


NEW_YEAR = {"2021-12-20": 7, "2021-12-27": 19, "2022-01-03": 4}


@pytest.mark.parametrize(
    ("text", "choices", "right"),
    [
        ("vuosiluku,vk,tapauksia|2021,51,7|2021,52,19|2022,1,4", {}, NEW_YEAR),
        ("p,q,r|4,1,2022|19,52,2021|7,51,2021", {}, NEW_YEAR),
        (
            "a,b,c|2021,11,7|2021,12,19|2022,1,4",
            {},
            {"2021-11-01": 7, "2021-12-01": 19, "2022-01-01": 4},
        ),
        (
            "a,b,c|2021,14,7|2021,15,90|2021,16,4",
            {"period": "week"},
            {"2021-04-05": 7, "2021-04-12": 90, "2021-04-19": 4},
        ),
        ("x,y|2021 Woche 51,7|2021 Woche 52,19|2022 Woche 1,4", {}, NEW_YEAR),
        (
            "Kommune;Uke 51;Uke 52;Uke 1|Ås;7;19;4|Bø;1;1;2",
            {"where": [["Kommune", "Ås"]], "year": 2021},
            NEW_YEAR,
        ),
        ("Região,SE 51,SE 52,SE 1|Sul,7,19,4", {"year": 2021, "period": "week"}, NEW_YEAR),
        (
            "Ort,Nov,Dez,Jan|Ulm,7,19,4",
            {"year": 2021},
            {"2021-11-01": 7, "2021-12-01": 19, "2022-01-01": 4},
        ),
        ('"day" "n"|"1" 0 5|"2" 7 8|"3" 14 6', {}, {"0": 5, "7": 8, "14": 6}),
        (
            "No,b,c|1,x,1/15|2,y,1/16|3,x,1/16",
            {"count": True, "year": 2020},
            {"2020-01-15": 1, "2020-01-16": 2},
        ),
        ("day,|0,5|1,8|2,6", {}, {"0": 5, "1": 8, "2": 6}),
        ("lp,day,ile|1,0,5|2,1,8|3,2,6|4,3,9", {}, {"0": 5, "1": 8, "2": 6, "3": 9}),
        ("day,n|0,5|1,8|0,5|1,8", {}, {"0": 5, "1": 8}),
        ("x,y|3 listopada 2020,1|4 grudnia 2020,2", {}, {"2020-11-03": 1, "2020-12-04": 2}),
        (
            "a,b|1961-02-03,2023-05-01|1999-08-09,2023-05-02|1985-01-01,2023-05-02",
            {"count": True},
            {"2023-05-01": 1, "2023-05-02": 2},
        ),
    ],
)
def test_columns_are_judged_by_shape(text, choices, right):
    assert read(text, **choices)[0] == right


def rows(levels):
    lines = (f"{name},{day},{n}" for name, counts in levels.items() for day, n in enumerate(counts))
    return "|".join(["zone,day,n", *lines])


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        ("a,b,c|2021,14,7|2021,15,90|2021,16,4", {}, "days, weeks or months"),
        ("biweek,n|1,7|2,19|3,4", {"date": "biweek"}, "fortnights"),
        ("t,n|51,7|52,19|1,4", {}, "seem to be weeks"),
        ("x,y|1399/01/05,3|1399/01/06,9", {}, "another calendar"),
        ("x,y|3 listopada 2020,1|4 listopada 2020,2", {}, "another month"),
        ("x,y|3 May 2021,1|4 May 2021,2|5 Zzz 2021,3", {}, "5 Zzz 2021"),
        ("lp;x|11;2023-01-02|12;2023-01-05|13;2023-01-06|14;2023-01-09", {}, "line list"),
        (
            rows({"N": [11, 25, 47], "S": [6, 31, 52], "NS": [17, 56, 99], "Z": [90, 170, 260]}),
            {"add_up": True},
            "“NS” is the total",
        ),
        (
            rows({9: [31, 70, 121], 1: [10, 30, 55], 2: [20, 39, 65]}),
            {"add_up": True, "value": "n"},
            "“9” is the total of other rows in “zone”",
        ),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), {}, "an R file"),
        (bz2.compress(b"RDX3\nX\n"), {}, "an R file"),
        (b"<stata_dta><header>\0", {}, "Stata"),
        (b"$FL2@(#) SPSS\0", {}, "SPSS"),
        (b"PAR1\x15\x04\0", {}, "Parquet"),
    ],
)
def test_what_is_in_doubt_is_asked_or_named(text, choices, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **choices)


def test_one_far_date_is_named():
    notes = read("x|2022-04-04|2022-04-05|2021-04-05|2022-04-09", count=True)[1]
    assert "mistyped: 2021-04-05" in " ".join(notes)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
@pytest.mark.parametrize("indexed", [False, True])
def test_pandas_json(orient, indexed):
    table = pd.DataFrame({"date": list(NEW_YEAR), "cases": list(NEW_YEAR.values())})
    table = table.set_index("date") if indexed and orient != "records" else table
    assert read(table.to_json(orient=orient).encode())[0] == NEW_YEAR


def workbook():
    book = openpyxl.Workbook()
    book.active.title = "Inhalt"
    for row in (["Inhalt", "Stand"], [1, "Fälle"], [2, "Hinweise"]):
        book.active.append(row)
    for title, counts in (("alt", [1, 1, 1]), ("neu", NEW_YEAR.values())):
        for row in (["Datum", "Fälle"], *zip(NEW_YEAR, counts, strict=True)):
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book["alt"].sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def shown(data, **asked):
    reply = json.loads(to_json(preview(data, PreviewChoices.from_query(asked))))
    return reply["series"], reply["updates"][0]


def test_contents_and_hidden_sheets_are_passed_over_and_can_still_be_chosen():
    assert read(workbook())[0] == NEW_YEAR
    series, updates = shown(workbook(), sheet="Inhalt")
    assert (series, updates["field:sheet"]["attributes"]["hidden"]) == (None, None)
    assert "Hinweise" in words(updates["first-rows"]["children"])


def test_a_column_with_none_in_its_name_can_filter():
    data = b"date,drug (none),cases\n2020-03-01,a,1\n2020-03-01,b,2\n2020-03-02,a,3\n"
    series, _ = shown(data, column="drug (none)", place="a")
    assert series["values"] == [1, 3]


def test_the_page_takes_several_filters_and_numeric_codes():
    lines = [
        f"{d},{s},{a},{day},{d + s + day}"
        for d in (13, 69)
        for s in (1, 2)
        for a in "xy"
        for day in (0, 1)
    ]
    filters = {
        "column": "dep",
        "place": "69",
        "column2": "s",
        "place2": "2",
        "column3": "a",
        "place3": "y",
    }
    series, updates = shown("\n".join(["dep,s,a,day,n", *lines]).encode(), value="n", **filters)
    assert series["values"] == [71, 72]
    assert words(updates["first-rows"]["children"]).startswith("filter filter filter dates values")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("work", [lambda: bytes(4 * 10**9), os.abort], ids=["memory", "abort"])
def test_work_that_takes_too_much_or_crashes_gives_a_message(work):
    with pytest.raises(InputError, match="too much"):
        run_capped(work, 5, "too much")
    assert run_capped(lambda: 7, 5, "too much") == 7


@pytest.mark.parametrize("typo", [23, 11790])
def test_one_large_typo_in_a_running_total_is_pointed_out(typo):
    totals = [1018, 1033, 1077, 1106, 1115, 1146, 1179, typo, 1276, 1290]
    rows = "|".join(f"2014-09-{day:02},{total}" for day, total in enumerate(totals, 1))
    values, notes = read(f"date,n|{rows}", value="n")
    assert list(values.values()) == totals
    assert any("fall" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "said"), [("data_iniSE", "begins on"), ("vecka", "If it begins")]
)
def test_dates_a_week_apart_say_which_week_they_are_taken_for(header, said):
    _, notes = read(f"{header},casos|2025-12-07,5|2025-12-14,9|2025-12-21,4", value="casos")
    assert said in " ".join(notes)
