"""From a plan to the epidemic model `trace-quarantine`, with the same R."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from models import library
from models.ranges import round_up
from simulation.policy.branching import Outbreak
from simulation.policy.choices import longest_quarantine
from simulation.policy.plan import MAX_DAY, Plan
from simulation.scenario import Scenario

MODEL = "trace-quarantine"
_POPULATION = 100_000


def epidemic(plan: Plan) -> Scenario:
    """The model's R is R0 ι (1 - q + q ℓ), where ℓ is the share released too soon."""
    policy, disease = plan.policy, plan.disease
    # The levers should still work on a plan that traces nobody.
    some = {name: getattr(policy, name) or 0.01 for name in ("trace", "comply")}
    general = Outbreak(plan.with_disease(r0=1).with_policy(**some))
    reach, iota = some["trace"] * some["comply"], max(general.r_isolation, 1e-4)
    endless = Outbreak(general.plan.without_test().with_policy(release_day=MAX_DAY))
    caught = max(1 - endless.r / iota, 0)
    confined = general.confined or endless.confined
    b, m = _release_curve(general, iota, caught)
    s, release = plan.sensitivity, policy.release_day
    if caught > 1e-6:  # where the curve misses this very plan by over 0.5%, it is put through it

        def too_soon(outbreak: Outbreak) -> float:
            return min(max(1 - (1 - outbreak.r / iota) / caught, 1e-9), 1 - 1e-9)

        def misses(share: float, outbreak: Outbreak) -> bool:
            return abs(iota * (1 - caught * (1 - share)) - outbreak.r) > 0.005 * outbreak.r

        untested = Outbreak(general.plan.without_test())
        if release and misses(math.exp(-(min(release / b, 99) ** m)), untested):
            b = release / (-math.log(too_soon(untested))) ** (1 / m)
        leak = math.exp(-(min(release / b, 99) ** m))
        if s and leak and misses((1 - s) * leak, general):
            s = min(max(1 - too_soon(general) / leak, 0), 1)
    derived = {
        "G": disease.generation.moments[0],
        "iota": iota,
        "q1": caught / reach,
        "y1": confined.share / reach if confined else 0,
        "u": confined.entry if confined else 0,
        "b": b,
        "m": m,
        "s": s,
    }
    values = {name: float(f"{round(value, 12):.4g}") for name, value in derived.items()} | {
        "D": release,
        "c": policy.trace,
        "a": policy.comply,
        "p": policy.contacts_infected,
        "R0": disease.r0,
    }
    cases = min(plan.imports, _POPULATION / 2)
    model = library.by_id(MODEL)
    preset = next((p for p in model.presets if p.name == plan.disease_name), model.presets[0])
    scenario = Scenario.of(model, preset).changed(values, {"S": _POPULATION - cases, "I": cases})
    return replace(scenario, days=_length(Outbreak(plan).r, derived["G"]))


def _release_curve(outbreak: Outbreak, iota: float, caught: float) -> tuple[float, float]:
    """b and m, such that exp(-(D / b)^m) of those caught in time still transmit after day D."""
    mean = outbreak.disease.generation.moments[0]
    if caught < 1e-6:
        return mean, 3.0
    days, r, _ = outbreak.r_by_release(longest_quarantine(outbreak.disease), 0, np.zeros_like)
    shares = 1 - (1 - r / iota) / caught
    found = least_squares(
        lambda x: np.exp(-((days / np.exp(x[0])) ** x[1])) - shares,
        [math.log(mean), 3],
        bounds=([-10, 0.5], [10, 20]),
    )
    return math.exp(found.x[0]), float(found.x[1])


def _length(r: float, generation: float) -> float:
    """Days enough for the first wave to pass, or for the cases to fade."""
    generations = 1.5 * math.log(_POPULATION) / math.log(r) if r > 1.02 else 15
    return float(min(max(round_up(generations * generation / 1.3), 50), 2000))
