"""What one change with all of its views costs the server, beside an earlier release."""

import statistics
import subprocess
import sys

from benchmarks.release import RELEASE, both

# Runs in either folder. For each line of input, it prints the milliseconds for one new value.
WORKER = """
import os, random, sys, time
if hasattr(os, "sched_setaffinity"):  # two virtual cores may differ in speed
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
from tests.support import Session
sessions, draw = {}, random.Random(1).uniform
for line in sys.stdin:
    place, name, value = line.split()
    if place not in sessions:
        sessions[place] = Session().act("place" if place == "policy" else "model", value=place)
    start = time.process_time()
    sessions[place].act("type", name, f"{float(value) * draw(0.8, 1.25):.5g}")
    print(1000 * (time.process_time() - start), flush=True)
"""
CASES = [
    ("seiqrd", {"sigma": 0.5, "beta": 1.7, "gamma": 0.052, "theta": 0.041}, 48),
    ("quarantine-waves", {"epsilon": 0.02}, 8),
    ("quarantine-waves", {"beta": 2, "delta": 0.5}, 8),
]


def ask(worker: subprocess.Popen[str], *words: object) -> float:
    print(*words, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        both() as folders,
        subprocess.Popen([sys.executable, "-c", WORKER], cwd=folders[RELEASE], **pipes) as old,
        subprocess.Popen([sys.executable, "-c", WORKER], cwd=folders["now"], **pipes) as new,
    ):
        for model, values, rounds in CASES:
            steps = list(values.items()) * (rounds // len(values))
            times = [[ask(w, model, f"parameter:{n}", v) for w in (old, new)] for n, v in steps]
            was, now = map(statistics.median, zip(*times, strict=True))
            print(f"{model}, {', '.join(values)}: {now:.0f} ms, {now / was:.2f} of {RELEASE}'s")
        steps = [("policy", "plan:isolation_delay", 1), ("seiqrd", "parameter:sigma", 0.5)]
        times = [[ask(new, *step) for step in steps] for _ in range(30)]
        plan, explore = map(statistics.median, zip(*times, strict=True))
        print(f"Quarantine policy: {plan:.0f} ms, {plan / explore:.2f} of a change on Explore")


if __name__ == "__main__":
    main()
