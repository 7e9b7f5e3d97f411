"""Redraws during a drag, on a desktop with 300 ms of delay and on a slow phone; the first chart."""

import asyncio
import statistics
import time

from playwright.async_api import async_playwright
from playwright.sync_api import Browser, Page

from benchmarks.release import RELEASE, earlier_server
from tests.browser.driver import Driver
from tests.harness import DESKTOP, PHONE, chromium, delay_network, find_chromium, gunicorn

BEFORE_PHONES = "122d825"
LINE = "#time-series .subplot .js-line"
# Counts the frames in which the first curve in sight differs from the frame before.
WATCH = f"""() => {{
    const view = document.querySelector("main").getBoundingClientRect();
    const first = [...document.querySelectorAll("{LINE}")].find((line) => {{
        const {{ top, bottom }} = line.getBoundingClientRect();
        return bottom > view.top && top < view.bottom;
    }});
    // By its place, since Plotly may replace the element.
    const lines = first.closest(".subplot").getElementsByClassName("js-line");
    const place = [...lines].indexOf(first);
    let last;
    window.redraws = 0;
    (function look() {{
        const curve = lines[place].getAttribute("d");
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


async def phone_rate(url: str, control: str, finger: bool) -> float:
    """With the processor slowed four times. The pointer moves 60 times a second, come what may."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=find_chromium(playwright))
        page = await browser.new_page(viewport=PHONE, has_touch=finger, is_mobile=finger)
        await page.goto(url)
        await page.wait_for_selector(
            f"#page:not([data-busy], [data-loading]) {LINE}", state="attached"
        )
        slider = page.locator(f"{control} [type=range]")
        await slider.scroll_into_view_if_needed()
        box, share = await slider.bounding_box(), int(await slider.input_value()) / 200
        x, y = box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2
        inwards = 1 if share < 0.5 else -1  # past the slider's end, nothing would change
        session = await page.context.new_cdp_session(page)
        await page.evaluate(WATCH)
        await page.evaluate("() => { onpointerdown = (event) => pointer = event.pointerType }")
        await session.send("Emulation.setCPUThrottlingRate", {"rate": 4})

        # `Input.dispatchTouchEvent` holds each touch back until the page has drawn a frame, and
        # a real finger does not wait. The touches that Chromium makes from a mouse come at once.
        await session.send("Emulation.setEmitTouchEventsForMouse", {"enabled": finger})

        def send(kind: str, x: float) -> asyncio.Task:
            event = {"type": kind, "x": x, "y": y, "button": "left", "buttons": 1, "clickCount": 1}
            return asyncio.create_task(session.send("Input.dispatchMouseEvent", event))

        sent = [send("mousePressed", x)]
        first, start = await page.evaluate("redraws"), time.perf_counter()
        while (elapsed := time.perf_counter() - start) < 4:
            sent.append(send("mouseMoved", x + inwards * (70 - abs(elapsed * 120 % 140 - 70))))
            await asyncio.sleep(1 / 60)
        redraws = await page.evaluate("redraws") - first
        seconds = time.perf_counter() - start
        assert await page.evaluate("pointer") == ("touch" if finger else "mouse")
        # Chromium never answers an event that it has turned into a touch.
        for event in sent:
            event.cancel()
        await browser.close()
    return redraws / seconds


def phones() -> None:
    with (
        earlier_server(BEFORE_PHONES) as (old, _),
        gunicorn() as (new, _),
    ):
        for name, finger in (
            ("a parameter", True),
            ("a parameter", False),
            ("a starting value", True),
            ("the days", True),
        ):
            # In turns, since a slowed browser's rate varies by a third from one drag to the next.
            rates = [
                [asyncio.run(phone_rate(url, CONTROLS[name], finger)) for url in (old, new)]
                for _ in range(3)
            ]
            before, now = map(statistics.median, zip(*rates, strict=True))
            print(
                f"On a phone, {name} by {'finger' if finger else 'mouse'}: {now:.0f} redraws a"
                f" second, {now / before:.1f} times {BEFORE_PHONES}'s {before:.1f}"
            )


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
    phones()
    with (
        chromium() as browser,
        earlier_server() as (old, _),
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
