"""One infected person's quarantine: how much of their transmission it prevents."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulation.policy.distribution import Distribution
from simulation.policy.plan import Plan

# A traveller is as likely to have been infected on any of these days before arriving.
TRAVEL_DAYS = np.arange(8.0)


def prevented(
    generation: Distribution, entry: Any, release: Any, caught: Any = 0.0, held_until: Any = np.inf
) -> np.ndarray:
    """The share of all transmission, by the age of the infection, after Ashcroft et al. (2021).

    `caught` is the chance of a positive test, which keeps the person in until `held_until`.
    """
    done = generation.cdf
    share = done(release) - done(entry) + caught * (done(held_until) - done(release))
    return np.where(np.less(entry, release), share, 0)


def prevented_in_travellers(
    generation: Distribution,
    release: float,
    test: float,
    sensitivity: Callable[[np.ndarray], Any],
    held_until: float = np.inf,
) -> float:
    """Of the transmission still to come on arrival. Days count from arrival."""
    ages = _arriving(generation)
    caught = sensitivity(ages + test)
    shares = prevented(generation, ages, ages + release + 1e-12, caught, ages + held_until)
    return float(np.mean(shares / (1 - generation.cdf(ages))))


def _arriving(generation: Distribution) -> np.ndarray:
    """Those with no transmission left do not count."""
    return TRAVEL_DAYS[generation.cdf(TRAVEL_DAYS) < 1 - 1e-9]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Shares per day of transmission and of onsets, and the part of the first that is `stopped`."""

    days: np.ndarray
    transmission: np.ndarray
    onsets: np.ndarray
    stopped: np.ndarray
    prevented: float
    onsets_after_release: float


def timeline(plan: Plan, entry: float | None, last: float) -> Timeline:
    """Of a contact who enters on day `entry` or, for None, of a traveller who enters on arrival."""
    disease, policy = plan.disease, plan.policy
    generation, release, test = disease.generation, policy.release_day, policy.test_day
    ages = (_arriving(generation) if entry is None else np.zeros(1))[:, None]
    start = entry or 0.0
    corners = [day + side for day in (start, release) for side in (-1e-9, 1e-9) if 0 < day < last]
    days = np.union1d(np.linspace(0, last, 161), corners)

    def sensitivity(age: np.ndarray) -> Any:
        if test is None or test < start:
            return np.zeros(np.shape(age))
        known = policy.test_sensitivity
        return disease.sensitivity(age) if known is None else np.full(np.shape(age), known)

    def density(distribution: Distribution) -> np.ndarray:
        low, high = np.maximum(days + ages - last / 2000, ages), days + ages + last / 2000
        return np.asarray((distribution.cdf(high) - distribution.cdf(low)) / (high - low))

    to_come = density(generation) / (1 - generation.cdf(ages))
    caught = sensitivity(ages + (test or 0))
    inside = np.where(days < release, days >= start, caught * (start < release or entry is None))
    # Travellers who fell ill before arriving are not among those watched for onset.
    well = max(float((1 - disease.incubation.cdf(ages)).mean()), 1e-300)
    share = (
        prevented_in_travellers(generation, release, test or 0, sensitivity)
        if entry is None
        else float(prevented(generation, start, release, caught.item()))
    )
    return Timeline(
        days,
        to_come.mean(axis=0),
        density(disease.incubation).mean(axis=0) / well,
        (to_come * inside).mean(axis=0),
        share,
        float((1 - disease.incubation.cdf(ages + release)).mean()) / well,
    )
