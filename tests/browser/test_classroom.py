import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from components.page import TABS
from tests.browser.driver import parameter
from tests.harness import PHONE


def faults(lab, part):
    found = Axe().run(lab.page, context=part).response["violations"]
    return [
        (v["id"], node["html"][:160])
        for v in found
        if v["impact"] in ("serious", "critical")
        for node in v["nodes"][:3]
    ]


@pytest.mark.parametrize(("scheme", "screen"), [("light", {}), ("dark", {"viewport": PHONE})])
def test_every_tab_passes_axe_and_never_scrolls_sideways(visit, scheme, screen):
    lab = visit(color_scheme=scheme, **screen)
    lab.press("Pin scenario")
    lab.press("Isolate faster")
    found = {}
    for name in TABS.values():
        lab.tab(name)
        for button in {"Sensitivity": ["three strongest"], "Data": ["boarding-school"]}.get(
            name, []
        ):
            lab.press(button)
        lab.finish_jobs()
        found[name] = faults(lab, "html" if name == "Explore" else "main")
        widths = lab.page.evaluate(
            "['html', 'main', '.rail'].map(s => document.querySelector(s)).map(e => e.scrollWidth -"
            " e.clientWidth)"
        )
        assert widths == [0, 0, 0], name
    assert {name: listed for name, listed in found.items() if listed} == {}


def test_a_lesson_by_keyboard_and_back(lab):
    def enter(name):
        lab.page.get_by_role("button", name=name).first.focus()
        lab.page.keyboard.press("Enter")
        lab.settle()

    lab.type(parameter("sigma"), "0.7")
    for name in ("Lessons", "What R₀ = 1 means", "It comes later"):
        enter(name)
    expect(lab.page.locator(parameter("beta"))).to_have_attribute("data-pointed", "")
    lab.page.locator(f"{parameter('beta')} [role=slider]").focus()
    for _ in range(22):
        lab.page.keyboard.press("ArrowLeft")
    lab.settle()
    assert "The answer is: There is no wave. At R₀ = 0.80" in lab.text("#lesson")
    enter("Leave the lesson")
    assert lab.box(parameter("sigma")).input_value() == "0.7"

    enter("Explain: Equilibrium")
    assert "stays for good" in lab.text("#tip")
    enter("Time series as a table")
    assert "Infectious: highest" in lab.text("#chart-data")
    lab.page.get_by_role("checkbox", name="Exposed").press("Space")
    assert lab.plot("time-series", "plot.data[0].visible") == "legendonly"


def test_on_a_phone_a_lesson_keeps_its_words_and_its_chart_in_view(visit):
    lab = visit(viewport=PHONE)
    for name in ("Lessons", "Phase plots", "Spirals in", "Next step", "It shrinks"):
        lab.press(name)
    lab.page.mouse.click(*lab.track(parameter("beta"), 0.125))
    lab.settle()
    expect(lab.page.locator("#lesson-explanation")).to_contain_text("forward bifurcation")
    for part in ("#lesson", "#bifurcation", f"{parameter('beta')} .slider"):
        expect(lab.page.locator(part)).to_be_in_viewport(ratio=0.8)


def test_present_mode_fits_a_projector_and_plays(visit):
    lab = visit(viewport={"width": 1280, "height": 720})
    lab.press("Present")
    for part in ("#time-series", "#r0", parameter("sigma"), "#present-qr[src]"):
        expect(lab.page.locator(part)).to_be_in_viewport(ratio=0.99)
    expect(lab.page.locator(parameter("gamma"))).to_be_hidden()
    assert lab.plot("time-series", "plot.layout.font.size") > 15
    lab.press("Play")
    expect(lab.page.locator("#play-day")).to_contain_text("infected")

    # The presenter's own address, opened on a phone.
    lab.page.set_viewport_size(PHONE)
    expect(lab.page.locator("#present-qr")).to_be_hidden()
    expect(lab.page.get_by_role("tab", name="Compare")).to_be_visible()
