"""What a newcomer meets: labels that fit, charts that enlarge, and the newer views."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import parameter
from tests.browser.test_classroom import faults
from tests.harness import PHONE

WIDE_FONT = "* { font-family: 'DejaVu Sans', Verdana, sans-serif !important; }"
CUT = """() => [...document.querySelectorAll(".strip .tile:not(.lead) > span")]
    .filter((text) => text.scrollWidth > text.clientWidth || text.getClientRects().length > 1)
    .map((text) => text.textContent)"""
ON_CURVES = """() => {
    const plot = lab.byId("time-series-chart");
    const lines = [...plot.querySelectorAll(".xy .js-line")];
    const boxes = [...plot.querySelectorAll(".xy .textpoint text")]
        .filter((text) => text.textContent).map((text) => {
            const from = text.textContent.search(/[0-9]/);
            const [box, first] = [text.getBBox(), text.getExtentOfChar(from)];
            const { e, f } = text.parentNode.transform.baseVal.consolidate().matrix;
            const top = box.y + f + 2;
            const [right, bottom] = [box.x + box.width + e, top + box.height - 4];
            return [first.x + e, top, right, bottom, text.textContent];
        });
    const points = lines.flatMap((line) => Array.from({ length: 400 },
        (_, n) => line.getPointAtLength((n / 400) * line.getTotalLength())));
    return [boxes.length, boxes.filter(([l, t, r, b], n) =>
        points.some(({ x, y }) => l < x && x < r && t < y && y < b) ||
        boxes.some((o, k) => k !== n && o[0] < r && l < o[2] && o[1] < b && t < o[3]),
    ).map((box) => box[4])];
}"""


@pytest.mark.parametrize("viewport", [{"width": 1366, "height": 650}, PHONE])
def test_in_a_wide_font_no_figure_is_cut_and_no_label_lies_on_a_curve(visit, viewport):
    lab = visit(viewport=viewport)
    lab.page.add_style_tag(content=WIDE_FONT)
    for model in ("Quarantine and deaths", "Asymptomatic"):
        lab.choose("#model", model)
        count, covered = lab.page.evaluate(ON_CURVES)
        assert (count > 0, covered) == (True, [])
    lab.press("Pin scenario")
    lab.type(parameter("beta"), "0.9995")
    assert "vs baseline" in lab.text("#peak-change")
    assert lab.page.evaluate(CUT) == []


def test_the_baseline_the_starting_population_a_larger_chart_and_round_days(lab):
    lab.press("Pin scenario")
    lab.type(parameter("sigma"), "1")
    assert max(lab.curve("time-series", "Baseline")) == pytest.approx(943.5, abs=1)
    lab.press("Starting population: 35,200")
    expect(lab.page.locator('[data-initial="S"]')).to_be_in_viewport()
    small = lab.plot("phase-plot", "plot.layout.width")
    lab.page.locator("#phase-plot").get_by_role("button", name="Enlarge").click()
    lab.wait_until(f"lab.byId('phase-plot-chart').layout.width > {2 * small}")
    lab.page.keyboard.press("Escape")
    lab.wait_until(f"lab.byId('phase-plot-chart').layout.width == {small}")
    lab.press("Time series as a table")
    days = lab.page.locator("#chart-data details[open] td:first-child").all_inner_texts()
    assert days == [*map(str, range(0, 361, 10)), "365"]


def test_two_fingers_zoom_a_chart(visit):
    lab = visit(viewport=PHONE, has_touch=True, is_mobile=True)
    (left, y), (right, _) = (lab.pixel("time-series", day, 8000) for day in (120, 240))
    session = lab.page.context.new_cdp_session(lab.page)
    for kind, apart in (("touchStart", 0), ("touchMove", 0.25), ("touchMove", 0.5)):
        gap = apart * (right - left)
        fingers = [{"x": left - gap, "y": y}, {"x": right + gap, "y": y}]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    lab.settle()
    assert lab.plot("time-series", "plot.layout.xaxis.range") == pytest.approx([90, 272], abs=4)
    lab.press("Reset zoom")
    assert lab.plot("time-series", "plot.layout.xaxis.range") == [0, 365]


@pytest.mark.parametrize(("scheme", "screen"), [("light", {}), ("dark", {"viewport": PHONE})])
def test_chance_and_a_pasted_model_work_and_pass_axe(visit, scheme, screen):
    lab = visit(color_scheme=scheme, **screen)
    lab.tab("Model")
    lab.page.wait_for_selector("#model-r0 svg")
    lab.page.get_by_text("Bring a published model").click()
    lab.page.get_by_label("Equations").fill("S' = -βSI/N\nI' = βSI/N - γI\nR' = γI\nβ = 0.3")
    lab.press("Read the equations")
    lab.type('[id="box:given:gamma"]', "0.15")
    assert (lab.text("#r0"), faults(lab, "main")) == ("2.00", [])
    lab.page.wait_for_selector("#model-r0 svg")
    lab.tab("Explore")
    lab.switch("Chance")
    lab.finish_jobs()
    assert lab.text("#chance-share").startswith("Of 1,000 outbreaks")
    assert ("50%" in lab.text("#chance-theory"), faults(lab, "main")) == (True, [])
    assert lab.page.eval_on_selector("main", "e => e.scrollWidth - e.clientWidth") == 0
