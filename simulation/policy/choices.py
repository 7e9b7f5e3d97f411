"""Choosing a policy: how long is long enough, and which one change would help most."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulation.policy.branching import Outbreak
from simulation.policy.disease import Disease
from simulation.policy.plan import MAX_DAY, Plan

# For a test of a disease with no known curve, until the user says otherwise.
ASSUMED_SENSITIVITY = 0.8
# A further day buys almost nothing once it adds less than this share of all that quarantine can.
_ALMOST_NOTHING = 0.01
# Enough for two decimals of R.
ROUGH_BINS = 16


def longest_quarantine(disease: Disease) -> float:
    """Past this, hardly anyone falls ill or passes the disease on."""
    days = max(disease.incubation.quantile(0.995), disease.generation.quantile(0.99), 4)
    return float(min(math.ceil(1.15 * days), MAX_DAY))


def sensitivity_by_day(plan: Plan) -> Callable[[Any], np.ndarray]:
    given = plan.policy.test_sensitivity
    if given is None and plan.disease.test_curve:
        return plan.disease.sensitivity
    return lambda days: np.full(np.shape(days), ASSUMED_SENSITIVITY if given is None else given)


def with_test(plan: Plan) -> Plan:
    """The plan with a test on the day before release, unless it has one."""
    if plan.policy.test_day is not None:
        return plan
    sensitivity = None if plan.disease.test_curve else ASSUMED_SENSITIVITY
    return plan.with_policy(
        test_day=max(plan.policy.release_day - 1, 0), test_sensitivity=sensitivity
    )


@dataclass(frozen=True, eq=False)
class Lengths:
    """R by the day of release. The test is `test_lead` days before it."""

    days: np.ndarray
    without_test: np.ndarray
    with_test: np.ndarray
    test_lead: float

    @property
    def long_enough(self) -> int | None:
        """The first whole day from which each further day buys almost nothing, without a test."""
        whole = np.interp(np.arange(self.days[-1] + 1), self.days, self.without_test)
        gains, in_all = -np.diff(whole), whole[0] - whole[-1]
        useful = np.flatnonzero(gains >= _ALMOST_NOTHING * in_all)
        return int(useful[-1]) + 1 if in_all > 1e-4 and len(useful) else None


def lengths(outbreak: Outbreak) -> Lengths:
    plan, tested = outbreak.plan, with_test(outbreak.plan).policy
    lead = 1.0 if plan.policy.test_day is None else tested.release_day - (tested.test_day or 0)
    days, without, with_one = outbreak.r_by_release(
        longest_quarantine(plan.disease), lead, sensitivity_by_day(plan)
    )
    return Lengths(days, without, with_one, lead)


@dataclass(frozen=True)
class Change:
    """`field` is the policy's, which goes from `before` to `after`."""

    field: str
    before: float | None
    after: float
    r: float


def single_changes(outbreak: Outbreak) -> list[Change]:
    """A tenth more of each share, a day off each delay, a day more, or a test. The best first."""
    plan, policy = outbreak.plan, outbreak.policy
    steps = {
        name: min(round(getattr(policy, name) + 0.1, 9), 1)
        for name in ("isolate", "trace", "comply")
    }
    steps |= {
        name: max(getattr(policy, name) - 1, 0) for name in ("isolation_delay", "tracing_delay")
    }
    steps["release_day"] = min(policy.release_day + 1, MAX_DAY)
    plans = {n: plan.with_policy(**{n: v}) for n, v in steps.items() if v != getattr(policy, n)}
    if policy.test_day is None:
        plans["test_day"] = with_test(plan)
    # Rough runs all err alike, so each is set beside a rough run of the plan itself.
    error = outbreak.r - Outbreak(plan, ROUGH_BINS, outbreak.course).r
    changes = [
        Change(
            name,
            getattr(policy, name),
            getattr(other.policy, name),
            max(Outbreak(other, ROUGH_BINS, outbreak.course).r + error, 0),
        )
        for name, other in plans.items()
    ]
    return sorted(changes, key=lambda change: change.r)


def for_disease(plan: Plan, disease: Disease) -> Plan:
    """The same policy against another disease. Without a curve, a test stays as sensitive."""
    given = plan.policy.test_sensitivity
    needed = plan.policy.test_day is not None and given is None and not disease.test_curve
    policy = dict(plan.policy) | {
        "test_sensitivity": round(plan.sensitivity, 2) if needed else given
    }
    return Plan.read(dict(plan) | {"disease": disease, "policy": policy})
