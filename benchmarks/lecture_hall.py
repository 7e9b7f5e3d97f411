"""Bytes on the wire, a class for a minute, sliders during two fits, and a worker's memory.

All traffic goes to a server that this script starts on loopback. `--memory` measures a worker's
size over 40,000 requests instead.
"""

import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import psutil

from benchmarks.student import Student
from tests.harness import DESKTOP, chromium, gunicorn, settle
from tests.support import Session

SLIDERS = ["sigma", "beta", "gamma", "theta"]


def hall(students: list[Student], seconds: int, idle: float) -> str:
    delays, followed, errors, end = [], [], [], time.monotonic() + seconds

    def guarded(work: Callable[[], object], results: list[object]) -> None:
        try:
            results.append(work())
        except OSError as error:
            errors.append(error)

    def attend(student: Student) -> None:
        due, slow = time.monotonic() + student.random.random(), None
        while (due := max(due + 1, time.monotonic())) < end:
            time.sleep(max(0, due - time.monotonic()))
            guarded(student.slide, delays)
            if not student.crowded and (slow is None or slow.done()):
                slow = pool.submit(guarded, student.side_views, followed)

    with ThreadPoolExecutor(2 * len(students)) as pool:
        list(pool.map(attend, students))
    slowest = statistics.quantiles(delays, n=20)[-1]
    return (
        f"{len(delays)} changes, {len(errors)} errors{set(map(repr, errors)) or ''}, median"
        f" {statistics.median(delays):.0f} ms, 95th percentile {slowest:.0f} ms,"
        f" {slowest / idle:.1f} times idle (target: 5 or less); side views followed"
        f" {sum(followed) / len(delays):.0%} of changes"
    )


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


def largest_worker(pid: int) -> str:
    return f"{max(w.memory_info().rss for w in psutil.Process(pid).children()) / 1e6:.0f} MB"


def memory() -> None:
    def work(student: Student) -> None:
        for _ in range(250):
            for _ in range(4):
                student.slide()
            student.side_views()

    kept = Session().kept
    with gunicorn() as (url, server), ThreadPoolExecutor(4) as pool:
        for done in range(5000, 40_001, 5000):
            list(pool.map(work, [Student(url, kept, SLIDERS, done + n) for n in range(4)]))
            print(f"Largest worker after {done} requests: {largest_worker(server.pid)}")


def main() -> None:
    kept = Session().kept
    with gunicorn() as (url, server):
        wire(url)
        alone = Student(url, kept, SLIDERS, 0)
        idle = statistics.median(alone.slide() for _ in range(60))
        print(f"Idle median: {idle:.0f} ms")

        fitting = Session().act("tab", value="data").act("example", value="simulated").act("fit")
        for ticket in "ab":
            alone.post("job", fitting.kept | {"wanted": fitting.reply["jobs"]}, ticket)
        busy = statistics.median(alone.slide() for _ in range(40))
        print(f"During two fits: {busy / idle:.1f} times that")
        time.sleep(10)

        for number, (count, sliders) in enumerate(((100, 1), (100, 4), (50, 4))):
            students = [
                Student(url, kept, SLIDERS[:sliders], 1000 * number + n + 1) for n in range(count)
            ]
            print(f"{count} students on {sliders} slider(s): {hall(students, 60, idle)}")
        print(f"Largest worker: {largest_worker(server.pid)} (target: under 300)")


if __name__ == "__main__":
    memory() if "--memory" in sys.argv else main()
