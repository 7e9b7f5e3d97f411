"""Bytes on the wire, 100 students for a minute, sliders during two fits, and a worker's memory.

All traffic goes to a server that this script starts on loopback. `--memory` adds 20,000 requests.
"""

import copy
import gzip
import http.client
import random
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

import orjson
import psutil

from tests.harness import DESKTOP, chromium, gunicorn, settle
from tests.support import Session, envelope


class Student:
    """Asks as the page does: the live lane on each change, and the slow lane when it is free."""

    def __init__(self, url: str, kept: dict[str, Any], sliders: list[str], seed: int) -> None:
        self.address, self.kept, self.sliders = urlsplit(url).netloc, copy.deepcopy(kept), sliders
        self.random, self.wanted = random.Random(seed), {}

    def post(self, lane: str, data: object) -> Any:
        connection = http.client.HTTPConnection(self.address, timeout=40)
        connection.request(
            "POST",
            "/_dash-update-component",
            orjson.dumps(envelope(lane, data)),
            {"Content-Type": "application/json", "Accept-Encoding": "gzip"},
        )
        response = connection.getresponse()
        if response.status != 200:
            raise OSError(response.status)
        body = response.read()
        return orjson.loads(
            gzip.decompress(body) if response.getheader("Content-Encoding") else body
        )

    def ask(self, lane: str, **fields: object) -> Any:
        reply = orjson.loads(
            self.post(lane, self.kept | fields)["response"][f"{lane}-reply"]["data"]
        )
        self.kept["drawn"] = self.kept["drawn"] | reply["drawn"]
        return reply

    def slide(self) -> float:
        action = {
            "type": "slide",
            "name": f"parameter:{self.random.choice(self.sliders)}",
            "value": self.random.randint(20, 120),
        }
        start = time.perf_counter()
        reply = self.ask("live", actions=[action])
        self.kept["state"], self.wanted = reply["state"], reply["wanted"]
        return 1000 * (time.perf_counter() - start)


def hall(students: list[Student], seconds: int) -> tuple[list[float], int]:
    delays, errors, end = [], [], time.monotonic() + seconds

    def guarded(work: Any) -> None:
        try:
            work()
        except OSError as error:
            errors.append(error)

    def attend(student: Student) -> None:
        due, slow = time.monotonic() + student.random.random(), None
        while (due := max(due + 1, time.monotonic())) < end:
            time.sleep(max(0, due - time.monotonic()))
            guarded(lambda: delays.append(student.slide()))
            if slow is None or slow.done():
                slow = pool.submit(guarded, lambda: student.ask("slow", wanted=student.wanted))

    with ThreadPoolExecutor(2 * len(students)) as pool:
        list(pool.map(attend, students))
    return delays, len(errors)


def wire(url: str) -> None:
    with chromium() as browser:
        context = browser.new_context(viewport=DESKTOP)
        for visit, target in (("First", "2,500"), ("Repeat", "100")):
            page = context.new_page()
            page.goto(url)
            settle(page)
            size = page.evaluate(
                "performance.getEntries().reduce((sum, e) => sum + (e.transferSize ?? 0), 0)"
            )
            print(f"{visit} visit: {size / 1000:,.0f} KB (target: {target} or less)")


def main() -> None:
    kept, every = Session().kept, ["sigma", "beta", "gamma", "theta"]
    with gunicorn() as (url, server):
        wire(url)
        alone = Student(url, kept, every, 0)
        idle = statistics.median(alone.slide() for _ in range(60))
        print(f"Idle median: {idle:.0f} ms")
        fitting = Session().act("tab", value="data").act("example", value="simulated").act("fit")
        for ticket in "ab":
            alone.post("job", fitting.kept | {"ticket": ticket, "wanted": fitting.reply["jobs"]})
        print(
            f"During two fits: {statistics.median(alone.slide() for _ in range(40)) / idle:.1f}"
            " times that"
        )
        time.sleep(10)
        for name, sliders in (("one slider", every[:1]), ("four sliders", every)):
            delays, errors = hall([Student(url, kept, sliders, n) for n in range(100)], 60)
            slowest = statistics.quantiles(delays, n=20)[-1]
            print(
                f"100 students on {name}: {len(delays)} changes, {errors} errors, median"
                f" {statistics.median(delays):.0f} ms, 95th percentile {slowest:.0f} ms,"
                f" {slowest / idle:.0f} times idle (target: 5 or less)"
            )
        workers = psutil.Process(server.pid).children()
        for requests in range(0, 20_001 if "--memory" in sys.argv else 1, 5000):
            print(
                f"Largest worker after {requests} more requests:"
                f" {max(w.memory_info().rss for w in workers) / 1e6:.0f} MB"
            )
            if "--memory" in sys.argv and requests < 20_000:
                with ThreadPoolExecutor(4) as pool:
                    list(
                        pool.map(
                            lambda s: [s.slide() for _ in range(1250)],
                            [Student(url, kept, every, requests + n) for n in range(4)],
                        )
                    )


if __name__ == "__main__":
    main()
