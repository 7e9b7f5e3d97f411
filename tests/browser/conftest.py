import pytest
from playwright.sync_api import expect

from tests.browser.driver import Driver
from tests.harness import DESKTOP, chromium, gunicorn

expect.set_options(timeout=20_000)


@pytest.fixture(scope="session")
def url():
    with gunicorn() as (address, _):
        yield address


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def warm_page(browser):
    """One browser tab for most tests: with its scripts compiled, a page loads in half the time."""
    return browser.new_context().new_page()


@pytest.fixture
def visit(browser, url, warm_page):
    """Loads an address, for a second visit in a fresh profile.

    Script errors and outside requests fail the test.
    """
    drivers = []

    def open_page(address=url, viewport=DESKTOP, color_scheme="light", **device):
        page = browser.new_context(**device).new_page() if drivers or device else warm_page
        page.set_viewport_size(viewport)
        page.emulate_media(color_scheme=color_scheme)
        drivers.append(Driver(page, address))
        return drivers[-1]

    yield open_page
    for driver in drivers:
        driver.leave()
        if driver.page is not warm_page:
            driver.page.context.close()
    assert [fault for driver in drivers for fault in driver.faults] == []


@pytest.fixture
def lab(visit):
    return visit()
