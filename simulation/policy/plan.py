"""A plan: one disease and one policy, as one immutable and checked value."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from models.documents import Count, Document, Number
from models.errors import InputError
from simulation.policy.disease import VALUES, Disease, Share, built_in, by_id, diseases
from simulation.scenario import VERSION, check_version

MAX_DAY = 1000
Days = Annotated[Number, Field(ge=0, le=MAX_DAY)]


class Policy(Document):
    """Days of release and of the test count from exposure."""

    isolate: Share = 0.8
    isolation_delay: Days = 1.0
    trace: Share = 0.6
    tracing_delay: Days = 2.0
    comply: Share = 0.7
    release_day: Days = 14.0
    test_day: Days | None = None
    test_sensitivity: Share | None = None
    contacts_infected: Number = Field(default=0.1, ge=1e-6, le=1)

    @model_validator(mode="after")
    def _test_in_time(self) -> Self:
        if self.test_day is None and self.test_sensitivity is not None:
            raise InputError("“test_sensitivity” is given, but no “test_day”.")
        if self.test_day is not None and self.test_day > self.release_day:
            raise InputError(
                f"A test cannot come after release: “test_day” is {self.test_day:g} and"
                f" “release_day” {self.release_day:g}."
            )
        return self


class Plan(Document):
    version: Number = float(VERSION)
    imports: Count = Field(default=5.0, ge=0, le=1e9)
    disease: Disease
    policy: Policy = Policy()

    @model_validator(mode="before")
    @classmethod
    def _with_disease(cls, data: Any) -> Any:
        """A disease is an id, or its values. Those left out are its `id`'s, or the default's."""
        check_version(data)
        if not isinstance(data, Mapping):
            return data
        key = next((key for key in data if str(key).strip().lower() == "disease"), "disease")
        given, default = data.get(key), next(iter(built_in()))
        if given is None or isinstance(given, str):
            given = by_id(default if given is None else given).disease
        elif isinstance(given, Mapping) and (missing := left_out(given)):
            id = next((v for k, v in given.items() if str(k).strip().lower() == "id"), "")
            usual = by_id(str(id) or default).disease
            curve = ["test_curve"] if id and left_out(given, ["test_curve"]) else []
            given = {name: getattr(usual, name) for name in (*missing, *curve)} | dict(given)
        return {**data, key: given}

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.imports.is_integer():
            raise InputError(f"“imports” must be a whole number of cases, not {self.imports:g}.")
        if (
            self.policy.test_day is not None
            and self.policy.test_sensitivity is None
            and not self.disease.test_curve
        ):
            raise InputError("No test is known for this disease, so give the “test_sensitivity”.")
        return self

    @property
    def sensitivity(self) -> float:
        """Of the test, on its day; 0 without one."""
        policy = self.policy
        if policy.test_day is None:
            return 0.0
        given = policy.test_sensitivity
        return float(self.disease.sensitivity(policy.test_day)) if given is None else given

    @property
    def disease_name(self) -> str:
        known = diseases().get(self.disease.id)
        return self.disease.name or (known.name if known else "Your disease")

    def with_policy(self, **changes: object) -> Self:
        return self.read(dict(self) | {"policy": dict(self.policy) | changes})

    def with_disease(self, **changes: object) -> Self:
        return self.read(dict(self) | {"disease": dict(self.disease) | changes})

    def without_test(self) -> Self:
        return self.with_policy(test_day=None, test_sensitivity=None)

    def to_data(self) -> dict[str, Any]:
        """Every value, so that a later change of a disease's file cannot change the plan."""
        disease = self.disease.model_dump(mode="json", exclude_none=True)
        whole = {"version": VERSION, "imports": int(self.imports)}
        return whole | {"disease": disease, "policy": self.policy.model_dump()}


def left_out(disease: Mapping[str, Any], names: Sequence[str] = VALUES) -> list[str]:
    given = {str(key).strip().lower() for key in disease}
    return [name for name in names if name not in given]


def is_plan(data: object) -> bool:
    """As against a scenario, which has a model."""
    keys = {str(key).strip().lower() for key in data} if isinstance(data, Mapping) else set()
    return "model" not in keys and not keys.isdisjoint({"disease", "policy", "imports"})
