"""A plan's figures, in the format that the command line and the API promise."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from models.errors import InputError
from simulation.policy.branching import Outbreak, dies_out_unchecked
from simulation.policy.plan import Plan, left_out


@dataclass(frozen=True)
class Answer:
    """The chances of dying out are for all the imported cases together."""

    r0: float
    r_isolation: float
    r: float
    unannounced: float
    dies_out: float
    dies_out_without: float
    healthy_per_prevented: float | None
    healthy_days_per_prevented: float | None
    onsets_after_release: float
    test_sensitivity: float | None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"notes": list(self.notes)}


def answer(outbreak: Outbreak) -> Answer:
    plan, disease, policy = outbreak.plan, outbreak.disease, outbreak.policy
    healthy, confined = outbreak.healthy_per_prevented, outbreak.confined
    return Answer(
        disease.r0,
        outbreak.r_isolation,
        outbreak.r,
        outbreak.course.unannounced,
        outbreak.dies_out**plan.imports,
        dies_out_unchecked(disease.r0, disease.k) ** plan.imports,
        healthy,
        healthy * (policy.release_day - confined.entry)
        if healthy is not None and confined
        else None,
        1 - float(disease.incubation.cdf(policy.release_day)),
        None if policy.test_day is None else plan.sensitivity,
    )


def answer_to(data: object) -> Answer:
    """For a plan's JSON, or a dashboard's link or file that holds one."""
    for key in ("page", "view", "plan") if isinstance(data, dict) and "page" in data else ():
        data = data.get(key) if isinstance(data, dict) else None
        if data is None:
            raise InputError("This link or file holds no plan. Save it from Quarantine policy.")
    plan = Plan.read(data)
    assert isinstance(data, Mapping)
    given = next((value for key, value in data.items() if key.strip().lower() == "disease"), None)
    missing = left_out(given) if isinstance(given, Mapping) and not plan.disease.id else []
    notes = [f"The disease’s “{name}” is not given, so COVID-19’s is used." for name in missing]
    return replace(answer(Outbreak(plan)), notes=tuple(notes))
