"""Takes the screenshots in docs/."""

from tests.browser.driver import Driver
from tests.harness import DESKTOP, ROOT, chromium, gunicorn


def main() -> None:
    with gunicorn() as (url, _), chromium() as browser:
        lab = Driver(browser.new_page(viewport=DESKTOP), url)
        lab.page.screenshot(path=ROOT / "docs" / "explore.png")


if __name__ == "__main__":
    main()
