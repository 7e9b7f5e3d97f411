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


@pytest.fixture
def visit(browser, url):
    """Opens an address in a fresh profile. Script errors and outside requests fail the test."""
    drivers = []

    def open_page(address=url, viewport=DESKTOP, **options):
        drivers.append(
            Driver(browser.new_context(viewport=viewport, **options).new_page(), address)
        )
        return drivers[-1]

    yield open_page
    for driver in drivers:
        driver.page.context.close()
    assert [fault for driver in drivers for fault in driver.faults] == []


@pytest.fixture
def lab(visit):
    return visit()
