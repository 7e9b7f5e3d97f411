"""Redraws during a drag with 300 ms of delay, and the first chart on a slow phone."""

import statistics
import time

from playwright.sync_api import Browser, Page

from benchmarks.release import RELEASE, both
from tests.browser.driver import Driver
from tests.harness import DESKTOP, PHONE, chromium, delay_network, gunicorn

LINE = "#time-series .js-line"
# Counts the frames in which the first curve differs from the frame before.
WATCH = f"""() => {{
    let last;
    window.redraws = 0;
    (function look() {{
        const curve = document.querySelector("{LINE}").getAttribute("d");
        redraws += curve !== last;
        last = curve;
        requestAnimationFrame(look);
    }})();
}}"""
# One stop in every frame, which a mouse driven from outside cannot keep up.
SWEEP = """async (input) => {
    const [first, start] = [input.valueAsNumber, performance.now()];
    const fire = (event) => input.dispatchEvent(event);
    fire(new PointerEvent("pointerdown", { bubbles: true }));
    redraws = 0;
    for (let n = 0; performance.now() - start < 4000; n++) {
        input.value = first + Math.abs(((n + 20) % 40) - 20) - 10;
        fire(new Event("input", { bubbles: true }));
        await new Promise(requestAnimationFrame);
    }
    const rate = redraws / 4;
    fire(new PointerEvent("pointerup", { bubbles: true }));
    return rate;
}"""
CONTROLS = {
    "a parameter": '[data-parameter="beta"]',
    "a starting value": '[data-initial="S"]',
    "the days": "#horizon",
    "a measure": ".measure",
}


def redraw_rates(page: Page, url: str) -> dict[str, float]:
    lab, rates = Driver(page, url), {}
    lab.press("Isolate faster")
    page.evaluate(WATCH)
    delay_network(page, 300)
    for name, control in CONTROLS.items():
        rates[name] = page.eval_on_selector(f"{control} [type=range]", SWEEP)
        lab.settle()
    page.close()
    return rates


def first_chart(browser: Browser, url: str) -> float:
    page = browser.new_context(viewport=PHONE).new_page()
    session = page.context.new_cdp_session(page)
    session.send("Network.enable")
    speeds = {"downloadThroughput": 1_250_000, "uploadThroughput": 1_250_000}
    session.send("Network.emulateNetworkConditions", {"offline": False, "latency": 20, **speeds})
    session.send("Emulation.setCPUThrottlingRate", {"rate": 4})
    start = time.perf_counter()
    page.goto(url, wait_until="commit")
    page.wait_for_selector(f"#page:not([data-loading]) {LINE}", state="attached", timeout=60_000)
    seconds = time.perf_counter() - start
    page.context.close()
    return seconds


def main() -> None:
    with (
        both() as folders,
        chromium() as browser,
        gunicorn(cwd=folders[RELEASE]) as (old, _),
        gunicorn() as (new, _),
    ):
        before, now = (redraw_rates(browser.new_page(viewport=DESKTOP), url) for url in (old, new))
        for name in CONTROLS:
            print(
                f"Dragging {name}: {now[name]:.0f} redraws a second; {RELEASE} {before[name]:.1f}"
            )
        times = [[first_chart(browser, url) for url in (old, new)] for _ in range(5)]
    was, takes = map(statistics.median, zip(*times, strict=True))
    print(f"First chart: {takes:.1f} s, {takes / was:.2f} of {RELEASE}'s {was:.1f} s")


if __name__ == "__main__":
    main()
