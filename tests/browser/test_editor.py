from playwright.sync_api import expect

from tests.browser.driver import parameter
from tests.own_models import SIRS


def test_a_student_types_a_model_mends_it_and_shares_it(lab, visit):
    lab.tab("Model")
    lab.page.get_by_text("Edit this model").click()
    editor = lab.page.get_by_label("Model file")
    assert "beta * S * I / N" in editor.input_value()
    text = SIRS.replace('"Test"', '"<img src=x onerror=alert(1)>"')
    editor.fill(text.replace("omega * R", "omga * R"))
    lab.press("Apply model")
    assert "Did you mean “omega”" in lab.text("#editor-error")
    assert "omga" in lab.page.evaluate("getSelection().toString()")
    assert lab.text("#r0") == "3.02"
    lab.page.reload()
    lab.settle()
    lab.page.get_by_text("Edit this model").click()
    assert "omga" in editor.input_value()
    editor.fill(text)
    lab.press("Apply model")
    assert (lab.text("#r0"), lab.text("#editor-error")) == ("3.00", "")
    assert lab.text("#model-overview h2").startswith("<img")
    saved = lab.download("Save model file")
    assert saved.read_text() == text

    other = visit(lab.link())
    assert other.box(parameter("omega")).input_value() == "0.01"
    other.choose("#model", "Imperfect vaccine")
    expect(other.page.locator(parameter("omega"))).to_have_count(0)
    other.page.get_by_text("Edit this model").click()
    other.upload("Open model file", saved)
    expect(other.page.locator("#r0")).to_have_text("3.00")
