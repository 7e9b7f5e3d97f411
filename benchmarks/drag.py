"""Redraws during a drag, and the delay after a key press, against a bare one-plot page."""

import statistics
import time

from playwright.sync_api import Page

from tests.harness import DESKTOP, chromium, delay_network, gunicorn

PLOT = "#time-series .js-plotly-plot"
# Counts a redraw only if the curves differ from the last ones.
WATCH = """(plot) => {
    window.redraws = [];
    let last;
    plot.on("plotly_afterplot", () => {
        const curves = plot.data[0].y.join();
        if (curves !== last) redraws.push(performance.now());
        last = curves;
    });
    addEventListener("keydown", () => (window.pressed = performance.now()), true);
}"""


def redraw_rate(page: Page, control: str, seconds: float = 4) -> float:
    track = page.locator(f"{control} :is(.slider, .mantine-Slider-root)").bounding_box()
    middle = track["y"] + track["height"] / 2
    page.mouse.move(track["x"] + 10, middle)
    page.mouse.down()
    page.evaluate("redraws.length = 0")
    start = time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        page.mouse.move(track["x"] + 10 + 0.9 * track["width"] * elapsed / seconds, middle)
        time.sleep(0.004)
    count = page.evaluate("redraws.length")
    page.mouse.up()
    page.wait_for_timeout(1500)
    return count / elapsed


def key_delay(page: Page, control: str) -> float:
    page.locator(f"{control} [role=slider]").focus()
    delays = []
    for _ in range(15):
        page.evaluate("redraws.length = 0")
        page.keyboard.press("ArrowLeft")
        page.wait_for_timeout(800)
        delays.append(page.evaluate("redraws[0] - pressed"))
    return statistics.median(delays)


def main() -> None:
    results = {}
    with chromium() as browser:
        for name, target, control in (
            ("bare page", "benchmarks.bare_page:server", "#control"),
            ("Quarantine Lab", "app:server", '[data-parameter="beta"]'),
        ):
            with gunicorn(target) as (url, _):
                page = browser.new_page(viewport=DESKTOP)
                page.goto(url)
                page.wait_for_selector(f"{PLOT} .trace", state="attached")
                page.wait_for_timeout(1500)
                page.eval_on_selector(PLOT, WATCH)
                delay_network(page, 60)
                rate = statistics.median(redraw_rate(page, control) for _ in range(3))
                delay_network(page, 0)
                results[name] = rate, key_delay(page, control)
                page.close()
            print(f"{name}: {rate:.1f} redraws a second, {results[name][1]:.0f} ms after a key")
    (bare_rate, bare_key), (rate, key) = results.values()
    print(f"Redraw rate: {rate / bare_rate:.2f} of the bare page's (target: 0.7 or more)")
    print(f"Key press to redraw: {key / bare_key:.2f} times the bare page's (target: 1.5 or less)")


if __name__ == "__main__":
    main()
