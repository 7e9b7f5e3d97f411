"""The browser's solver beside the server's, and the order in which their results are shown."""

import json
import random
import re
from functools import partial
from itertools import combinations, product

import numpy as np
import pytest
from playwright.sync_api import expect

from components.explore.preview import for_browser
from components.kit import wording
from models.library import built_in
from models.numerals import write_number
from models.ranges import parameter_range
from models.time_units import UNITS
from simulation.run import Run
from simulation.scenario import Intervention, Scenario
from tests.browser.driver import parameter
from tests.components.test_wording import TABLE
from tests.harness import PHONE
from tests.support import scenario, sir

SIGMA = parameter("sigma")
SOLVE = """async ([model, scenarios]) => {
    const { Solver, peak } = await import("./assets/modules/preview/run.mjs");
    const solver = new Solver(model);
    return JSON.stringify(scenarios.map((one) => {
        const run = solver.run(one);
        return run && { ...run, peak: peak(run.times, run.curves.peak).value };
    }));
}"""
OWN = [
    sir("beta * (1 + 0.5 * sin(t / 20)) * S * I / N", extra=[("R", "S", "0.01 * R")]),
    sir("if(t < 30, beta, beta / 2) * S * I / N"),
    sir("beta * S * I / (N + 5 * I)", "gamma * I + min(0.05 * I, 2)"),
    sir(extra=[(None, "S", "0.02 * N"), *((c, None, f"0.01 * {c}") for c in "SIR")]),
]


def settings(model, draw):
    found = [Scenario.of(model, preset) for preset in model.presets]
    for _ in range(6):
        base, name = draw.choice(found), draw.choice(model.parameters)
        span = parameter_range(model.file.parameters[name])
        moved = base.changed({name: span.at(draw.uniform(0.02, 0.98))}, days=min(base.days, 400))
        measure = Intervention(parameter=draw.choice(model.parameters), start=9, end=40, factor=0.5)
        found.append(Scenario(**vars(moved) | {"interventions": (measure,) * draw.randrange(2)}))
    return found


def test_it_agrees_with_the_server_for_every_preset_and_random_settings(lab):
    draw, declined, count = random.Random(3), [], 0
    for model in (*built_in().values(), *(scenario(text).model for text in OWN)):
        cases = settings(model, draw)
        sent = [for_browser(model), [one.to_data() for one in cases]]
        for one, ours in zip(cases, json.loads(lab.page.evaluate(SOLVE, sent)), strict=True):
            count += 1
            if ours is None:
                # Of the presets, only those of 100 years and one stiff one.
                stiff = model.id == "seiqr-vaccination" and one.values["beta"] > 0.8
                assert one not in cases[: len(model.presets)] or one.days == 36500 or stiff, one
                declined.append((model.id, one.days))
                continue
            times = np.array(ours["times"])
            run = Run(one, np.unique(times))
            people = run.trajectory.samples[: len(model.state), np.searchsorted(run.times, times)]
            for row, exact in enumerate(people):
                curve = ours["curves"][f"x{row}"]
                np.testing.assert_allclose(curve, exact, 1e-3, 1e-6 * exact.max(), err_msg=str(one))
            inside = ~np.isin(times, [*one.changes(), 30])
            effective = run.effective_r(times, people)[inside]
            assert np.array(ours["curves"]["effective"])[inside] == pytest.approx(effective, 1e-3)
            figures = run.figures | {"r0": run.analysis.r0}
            for name in ("r0", "peak", "infections", "deaths"):
                assert ours[name] == pytest.approx(figures[name] or 0, rel=1e-3, abs=1e-9), one
            assert ours["growth"] == pytest.approx(run.analysis.generation.growth, 1e-3, 1e-8), one
    assert len(declined) < count / 5, declined


def test_numbers_are_worded_as_on_the_server(lab):
    def in_browser(name, values, unit=None):
        return lab.page.evaluate(
            """async ([name, values, unit]) => {
                const wording = await import("./assets/modules/preview/wording.mjs");
                return values.map((value) => [value, wording[name](value, unit ?? undefined)]);
            }""",
            [name, values, unit and {"name": unit.name, "days": unit.days}],
        )

    values = [float(f"{10 ** random.Random(n).uniform(-8, 11):.4g}") for n in range(300)]
    plain = {"r0": wording.r0, "people": partial(wording.people, short=True)}
    for name, write in (plain | {"percent": wording.percent, "typed": write_number}).items():
        cases = TABLE[name] + [[value, write(value)] for value in values]
        assert in_browser(name, [value for value, _ in cases]) == cases
    for name, (key, unit) in product(("when", "duration"), UNITS.items()):
        cases = TABLE[name][key] + [[v, getattr(wording, name)(v, unit)] for v in values]
        assert in_browser(name, [value for value, _ in cases], unit) == cases


def screen(lab):
    curve = lab.page.locator("#time-series .tracec2 .js-line").bounding_box()
    return [lab.text(".strip >> nth=0"), lab.text(f"{SIGMA} .reading")], curve["y"]


def test_a_drag_follows_without_the_server_and_its_answer_moves_nothing(lab):
    lab.press("Pin scenario")
    lab.press("Isolate faster")
    held, before = [], screen(lab)
    phase, marker = (lab.page.locator(s) for s in (".tracerun .js-line", ".tracehere .point"))
    side_views = phase.get_attribute("d"), marker.get_attribute("transform")
    lab.page.route("**/_lane/*", lambda route: held.append(route))
    lab.page.mouse.move(*lab.track(SIGMA, 0.125))
    lab.page.mouse.down()
    lab.page.mouse.move(*lab.track(SIGMA, 0.18), steps=3)
    lab.page.wait_for_selector("#page[data-behind]")
    previewed = screen(lab)
    assert previewed[0] != before[0]
    assert previewed[1] > before[1] + 1
    assert phase.get_attribute("d") != side_views[0]
    assert marker.get_attribute("transform") != side_views[1]
    for route in held:
        route.continue_()
    lab.page.unroute("**/_lane/*")
    lab.settle()
    assert screen(lab) == (previewed[0], pytest.approx(previewed[1], abs=0.5))
    assert lab.page.locator("#page[data-behind]").count() == 0


def test_a_late_reply_never_moves_a_curve_backwards(lab):
    lab.delay(500)
    lab.page.evaluate("""() => {
        window.seen = [];
        (function look() {
            const top = (id, uid) => Math.max(...lab.byId(id).data.find((t) => t.uid === uid).y);
            const r0 = Number(lab.byId("r0").textContent);
            seen.push([r0, top("time-series-chart", "c2"), top("phase-plot-chart", "run")]);
            requestAnimationFrame(look);
        })();
    }""")
    lab.page.mouse.move(*lab.track(SIGMA, 0.13))
    lab.page.mouse.down()
    for step in range(1, 13):
        lab.page.mouse.move(*lab.track(SIGMA, 0.13 + 0.01 * step))
        lab.page.wait_for_timeout(550 if step % 3 == 0 else 60)
    lab.page.mouse.up()
    lab.settle()
    seen = np.array(lab.page.evaluate("seen"))
    assert (seen[1:] <= seen[:-1] * 1.003).all()
    assert (seen[-1] < 0.6 * seen[0]).all()


def test_a_stiff_run_is_left_to_the_server(lab):
    lab.page.get_by_text("More parameters").click()
    lab.type(parameter("theta"), "50000")
    lab.page.locator(parameter("gamma")).scroll_into_view_if_needed()
    lab.page.mouse.move(*lab.track(parameter("gamma"), 0.3))
    lab.page.mouse.down()
    with lab.page.expect_request("**/_lane/live"):
        lab.page.mouse.move(*lab.track(parameter("gamma"), 0.6))
    lab.settle()
    assert (
        lab.page.evaluate("lab.preview.show({type: 'slide', name: 'days', value: 99}, 1e9, true)")
        is False
    )
    lab.page.mouse.up()


def test_the_days_slider_moves_the_ticks_and_the_bands_to_where_the_server_puts_them(lab):
    def places():
        band = lab.page.locator("#time-series .shape-group path").first.get_attribute("d")
        return [float(x) for x in re.findall(r"[MH]([\d.]+)", band)]

    lab.type(SIGMA, "2")
    lab.press("Isolate faster")
    held, before = [], places()
    lab.page.route("**/_lane/*", lambda route: held.append(route))
    lab.page.mouse.move(*lab.track("#horizon", 0.42))
    lab.page.mouse.down()
    lab.page.wait_for_selector(".moved-tick", state="attached")
    previewed = places()
    for route in held:
        route.continue_()
    lab.page.unroute("**/_lane/*")
    lab.page.mouse.up()
    lab.settle()
    assert before != pytest.approx(previewed, abs=5)
    assert places() == pytest.approx(previewed, abs=1)
    assert lab.page.locator(".moved-tick").count() == 0


def test_side_views_follow_a_drag_that_never_rests(lab):
    before = lab.text("#equilibria")
    lab.page.eval_on_selector(
        f"{SIGMA} [type=range]",
        """(input) => {
            input.dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
            (function step(n) {
                input.value = 40 + (n % 20);
                input.dispatchEvent(new Event("input", { bubbles: true }));
                if (lab.dragging) requestAnimationFrame(() => step(n + 1));
            })(0);
        }""",
    )
    expect(lab.page.locator("#equilibria")).not_to_have_text(before, use_inner_text=True)


# Several moves of a held slider, all before the next frame.
BURST = """(input, stops) => {
    input.dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
    for (const stop of stops) {
        input.value = stop;
        input.dispatchEvent(new Event("input", { bubbles: true }));
    }
}"""


def test_the_last_of_several_moves_in_one_frame_is_previewed(lab):
    lab.type(SIGMA, "2")
    wanted = lab.text("#r0")
    lab.type(SIGMA, "0.5")
    # Neither the server nor a pause in the drag may help out.
    lab.page.evaluate("""() => {
        window.fetch = () => new Promise(() => {});
        const wait = setTimeout;
        window.setTimeout = (then, delay) => (delay ? 0 : wait(then));
    }""")
    lab.page.eval_on_selector(f"{SIGMA} [type=range]", BURST, [40, 70, 100])
    expect(lab.page.locator("#r0")).to_have_text(wanted)


def test_a_run_that_is_too_long_for_the_browser_is_not_tried_at_every_step(lab):
    lab.choose("#model", "Quarantine that makes waves (Hopf)")
    tries = lab.page.evaluate("""async () => {
        const { Solver } = await import("./assets/modules/preview/run.mjs");
        const solve = Solver.prototype.run;
        let [tries, now] = [0, 1e6];
        performance.now = () => now;
        Solver.prototype.run = function (scenario) {
            tries += scenario !== lab.state;
            now += 10;
            return solve.call(this, scenario);
        };
        return [0, 20, 20, 20, 1000].map((wait, n) => {
            now += wait;
            lab.preview.show({ type: "slide", name: "parameter:beta", value: 90 + n }, 99, true);
            return tries;
        });
    }""")
    assert tries == [1, 1, 1, 1, 2]


@pytest.mark.parametrize("in_sight", [True, False])
def test_side_views_follow_a_drag_that_the_server_solves_only_if_in_sight(visit, in_sight):
    lab, asked = visit(viewport=PHONE), []
    lab.choose("#model", "Quarantine that makes waves (Hopf)")
    if in_sight:
        lab.page.locator("#phase-plot").scroll_into_view_if_needed()
    lab.page.on("request", lambda request: asked.append(request.url.rsplit("/")[-1]))
    lab.page.eval_on_selector(f"{parameter('delta')} [type=range]", BURST, [40])
    lab.wait_until("!lab.unanswered()")
    # Past the gap that the side views leave during a drag.
    lab.page.wait_for_timeout(1500)
    assert ("slow" in asked) == in_sight
    lab.page.dispatch_event("body", "pointerup")
    lab.settle()
    assert "slow" in asked


def test_side_views_for_an_earlier_step_never_replace_those_that_came_on_release(lab):
    held = []
    lab.page.route(
        "**/_lane/slow", lambda route: held.append(route) if not held else route.continue_()
    )
    lab.page.mouse.move(*lab.track(SIGMA, 0.13))
    lab.page.mouse.down()
    for step in range(400):
        lab.page.mouse.move(*lab.track(SIGMA, 0.14 + 0.01 * (step % 3)))
        if held:
            break
    with lab.page.expect_response("**/_lane/live"):
        lab.page.mouse.move(*lab.track(SIGMA, 0.25))
        lab.page.mouse.up()
    lab.page.evaluate("lab.idle()")
    lab.page.evaluate("""() => {
        window.tops = [];
        (function look() {
            const run = lab.byId("phase-plot-chart").data.find((t) => t.uid === "run");
            tops.push(Math.max(...run.y));
            requestAnimationFrame(look);
        })();
    }""")
    lab.delay(300)
    held[0].continue_()
    lab.settle()
    tops = lab.page.evaluate("tops")
    assert max(tops[3:]) == pytest.approx(tops[-1], rel=0.003)


def test_peak_labels_neither_overlap_nor_leave_the_chart_during_a_drag(visit):
    lab, held = visit(viewport=PHONE), []
    lab.page.route("**/_lane/*", lambda route: held.append(route))
    lab.page.mouse.move(*lab.track(SIGMA, 0.125))
    lab.page.mouse.down()
    lab.page.mouse.move(*lab.track(SIGMA, 0.3), steps=3)
    expect(lab.page.locator("#r0")).to_contain_text("1.3")
    labels = lab.page.locator("#time-series [class*=tracepeak] text:visible").all()
    boxes, chart = (
        [one.bounding_box() for one in labels],
        lab.page.locator("#time-series").bounding_box(),
    )
    for route in held:
        route.continue_()
    lab.page.unroute("**/_lane/*")
    lab.page.mouse.up()
    assert boxes
    assert all(box["x"] + box["width"] <= chart["x"] + chart["width"] for box in boxes)
    for a, b in combinations(sorted(boxes, key=lambda box: box["x"]), 2):
        assert a["x"] + a["width"] <= b["x"] or abs(a["y"] - b["y"]) >= 12


def test_no_label_runs_into_an_axis_title_while_the_days_are_dragged(lab):
    lab.page.evaluate("() => { window.fetch = () => new Promise(() => {}) }")
    boxes = """(selector) => [...document.querySelectorAll(`#time-series ${selector}`)]
        .filter((one) => one.textContent && one.checkVisibility({ visibilityProperty: true }))
        .map((one) => one.getBoundingClientRect().toJSON())"""
    titles = lab.page.evaluate(boxes, ":is(.ytitle, .y2title)")
    assert len(titles) == 2
    lab.page.mouse.move(*lab.track("#horizon", 0.56))
    lab.page.mouse.down()
    for share in (0.5, 0.47, 0.45, 0.44, 0.43):
        lab.page.mouse.move(*lab.track("#horizon", share))
        lab.page.evaluate("new Promise(requestAnimationFrame)")
        labels = lab.page.evaluate(boxes, ".textpoint text")
        assert labels
        for label, title in product(labels, titles):
            assert label["right"] <= title["left"] or label["left"] >= title["right"]


@pytest.mark.parametrize(("slider", "curve"), [(SIGMA, "c2"), ("#horizon", "c0")])
def test_on_a_phone_the_curves_in_sight_move_at_every_step(visit, slider, curve):
    lab = visit(viewport=PHONE)
    lab.page.locator(slider).scroll_into_view_if_needed()
    line = lab.page.locator(f"#time-series .trace{curve} .js-line")
    expect(line).to_be_in_viewport()
    shapes = lab.page.locator(f"{slider} [type=range]").evaluate(
        """(input, line) => {
            input.dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
            const name = input.parentElement.dataset.slide;
            return [1, 2, 3, 4, 5, 6].map((n) => {
                lab.preview.show({ type: "slide", name, value: input.valueAsNumber - n }, 99, true);
                return line.getAttribute("d");
            });
        }""",
        line.element_handle(),
    )
    assert len(set(shapes)) == 6
