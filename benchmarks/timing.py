"""Timing for side-by-side comparisons on a machine whose speed drifts."""

import statistics
import time
from collections.abc import Callable


def medians(*tasks: Callable[[], object], rounds: int = 15) -> list[float]:
    """Each task's median time in milliseconds. The tasks take turns, after one warm-up each."""
    times: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for task, taken in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            taken.append(1000 * (time.perf_counter() - start))
    return [statistics.median(taken[1:]) for taken in times]
