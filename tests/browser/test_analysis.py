from playwright.sync_api import expect

from tests.browser.driver import parameter


def test_eigenvalues_cross_over_as_a_slider_moves(lab):
    lab.tab("Stability")
    assert max(lab.curve("eigenvalues", "Disease-free, unstable", "x")) > 0
    lab.drag(lab.track(parameter("sigma"), 0.125), lab.track(parameter("sigma"), 0.6))
    assert max(lab.curve("eigenvalues", "Disease-free, stable", "x")) < 0
    assert "✗" not in lab.text("#local-stability")
    expect(lab.page.locator("#jacobian mjx-container")).to_be_visible()


def test_uncertainty_can_be_cancelled_leaves_the_sliders_live_and_travels_in_the_link(lab, visit):
    lab.tab("Sensitivity")
    lab.type("#sensitivity-tab [data-name=draws]", "5000")
    lab.type("#sensitivity-tab [data-name=seed]", "42")
    lab.choose("#preset", "Figure 3")
    lab.press("three strongest")
    expect(lab.page.locator("#spread progress")).to_be_visible()
    lab.type(parameter("sigma"), "2")
    assert lab.text("#r0") == "0.82"
    lab.press("Cancel")
    assert "Cancelled" in lab.text("#spread")
    lab.choose("#preset", "A fresh outbreak")
    lab.type("#sensitivity-tab [data-name=draws]", "200")
    lab.finish_jobs()
    assert "0 of 200" in lab.text("#below-threshold")
    other = visit(lab.link())
    other.finish_jobs()
    assert other.text("#intervals") == lab.text("#intervals")
