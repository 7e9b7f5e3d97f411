"""Takes the screenshots in docs/."""

from tests.browser.driver import Driver
from tests.harness import DESKTOP, ROOT, chromium, gunicorn


def main() -> None:
    with gunicorn() as (url, _), chromium() as browser:
        lab = Driver(browser.new_page(viewport=DESKTOP), url)
        lab.page.screenshot(path=ROOT / "docs" / "explore.png")
        lab.press("Quarantine policy")
        lab.page.screenshot(path=ROOT / "docs" / "policy.png")
        lab.press("Epidemic models")
        lab.page.set_viewport_size({"width": 1280, "height": 720})
        for button in ("Isolate faster", "Present"):
            lab.press(button)
        lab.page.wait_for_selector("#present-qr[src]")
        lab.page.screenshot(path=ROOT / "docs" / "present.png")


if __name__ == "__main__":
    main()
