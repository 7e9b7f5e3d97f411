"""Everything the user has chosen, as one immutable value. The server keeps none of it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self

from pydantic import Field

from models import library
from models.documents import Document, Label, Number
from models.errors import InputError, in_place, unknown
from models.model import Model
from models.ranges import check_parameter
from models.schema import Preset
from simulation import service
from simulation.service import Scenario, Series

MAX_STARTS = 8
MAX_PINS = 6
MAX_SERIES = 4
R0_AXIS = "(R0)"  # not a possible name for a parameter
MIN_DRAWS, MAX_DRAWS = 50, 5000
MAX_SEED = 10**9


class View(Document):
    """How the scenario is shown. An empty name means the model's natural choice."""

    tab: Literal["explore", "compare", "stability", "sensitivity", "data", "model"] = "explore"
    log: bool = False
    percent: bool = False
    phase_x: Label = ""
    phase_y: Label = ""
    starts: tuple[tuple[Number, Number], ...] = Field(default=(), max_length=MAX_STARTS)
    varied: Label = ""
    capacity: Number | None = Field(default=None, ge=0)
    compared: Literal["infectious", "quarantined", "incidence", "infections", "deaths"] = (
        "infectious"
    )
    swept: Label = ""
    sweep_from: Number | None = None
    sweep_to: Number | None = None
    map_x: Label = ""
    map_y: Label = ""
    mapped_measure: int = Field(default=0, ge=0)
    mapped_outcome: Literal["deaths", "infections", "peak"] = "deaths"
    ranges: tuple[tuple[Label, Number, Number], ...] = Field(default=(), max_length=30)
    draws: int = Field(default=1000, ge=MIN_DRAWS, le=MAX_DRAWS)
    seed: int = Field(default=1, ge=0, le=MAX_SEED)
    ranked_outcome: Literal["r0", "peak", "peak_day", "infections", "deaths", "quarantine_days"] = (
        "peak"
    )

    dates: bool = False
    day_zero: date | None = None
    reporting: Number = Field(default=1, ge=0, le=1)
    free: tuple[tuple[Label, Number | None, Number | None], ...] = Field(default=(), max_length=12)
    loss: Literal["squares", "poisson", "negative-binomial"] = "squares"
    fit_run: int = Field(default=0, ge=0, le=10**9)

    present: bool = False
    presented: tuple[Label, ...] = Field(default=(), max_length=6)

    def changed(self, **changes: object) -> Self:
        return self.read(self.model_dump() | changes)

    def for_new_model(self) -> Self:
        kept = {
            name: getattr(self, name)
            for name in (
                "tab",
                "log",
                "percent",
                "compared",
                "dates",
                "day_zero",
                "loss",
                "present",
            )
        }
        return self.read(kept)

    def check(self, model: Model) -> None:
        for kind, names, known in (
            ("compartment", (self.phase_x, self.phase_y), model.compartments),
            (
                "parameter",
                (
                    self.varied.replace(R0_AXIS, ""),
                    self.swept,
                    self.map_x,
                    self.map_y,
                    *self.presented,
                ),
                model.parameters,
            ),
        ):
            for name in filter(None, names):
                if name not in known:
                    raise unknown(kind, name, known)
        for name, low, high in self.ranges:
            check_parameter(model.file, name, low)
            check_parameter(model.file, name, high)
            if low > high or [other for other, _, _ in self.ranges].count(name) > 1:
                raise InputError(f"{name} needs one range, from a low to a high value.")


class _SavedPin(Document):
    name: Label
    scenario: Any


class LessonPlace(Document):
    """How far a lesson has got, and the user's `own` workspace to return to."""

    id: Label
    step: int = Field(ge=0)
    guess: Label = ""
    own: dict[str, Any]


class _SavedPage(Document):
    preset: Label = ""
    view: View = View()
    pins: tuple[_SavedPin, ...] = Field(default=(), max_length=MAX_PINS)
    baseline: int = Field(default=0, ge=0, lt=MAX_PINS)
    series: tuple[Series, ...] = Field(default=(), max_length=MAX_SERIES)
    lesson: LessonPlace | None = None


@dataclass(frozen=True)
class Pin:
    name: str
    scenario: Scenario


@dataclass(frozen=True)
class Workspace:
    scenario: Scenario
    preset_name: str = ""
    view: View = field(default_factory=View)
    pins: tuple[Pin, ...] = ()
    baseline: int = 0
    series: tuple[Series, ...] = ()
    lesson: LessonPlace | None = None

    def __post_init__(self) -> None:
        self.view.check(self.model)

    @classmethod
    def opening(cls) -> Self:
        model = next(iter(library.catalog().values()))
        return cls(Scenario.of(model, model.presets[0]), model.presets[0].name)

    @classmethod
    def from_data(cls, data: object) -> Self:
        """Links, files and requests all hold a scenario, with the rest under its `page` field."""
        scenario = service.scenario_from(data)
        assert isinstance(data, dict)
        page = next((value for key, value in data.items() if key.strip().lower() == "page"), None)
        with in_place("page"):
            saved = _SavedPage.read(page or {})
            pins = tuple(Pin(pin.name, service.scenario_from(pin.scenario)) for pin in saved.pins)
            return cls(
                scenario, saved.preset, saved.view, pins, saved.baseline, saved.series, saved.lesson
            )

    def to_data(self) -> dict[str, Any]:
        page = {
            "preset": self.preset_name,
            "view": self.view.model_dump(mode="json"),
            "series": [one.model_dump(mode="json") for one in self.series],
            "pins": [{"name": pin.name, "scenario": pin.scenario.to_data()} for pin in self.pins],
            "baseline": self.baseline,
            "lesson": self.lesson and self.lesson.model_dump(),
        }
        return self.scenario.to_data() | {"page": page}

    @property
    def day_zero(self) -> date | None:
        """As the user has set it, or the first date of the first dated series."""
        starts = [one.start for one in self.series if one.start]
        return (self.view.day_zero or starts[0]) if starts else None

    @property
    def baseline_pin(self) -> Pin | None:
        return self.pins[min(self.baseline, len(self.pins) - 1)] if self.pins else None

    @property
    def model(self) -> Model:
        return self.scenario.model

    @property
    def preset(self) -> Preset:
        presets = self.model.presets
        return next((preset for preset in presets if preset.name == self.preset_name), presets[0])

    @property
    def edited(self) -> bool:
        return self.scenario != Scenario.of(self.model, self.preset)

    def with_scenario(self, scenario: Scenario) -> Self:
        view = self.view if scenario.model is self.model else self.view.for_new_model()
        return replace(self, scenario=scenario, view=view)

    def with_preset(self, model: Model, preset: Preset) -> Self:
        fresh = self.with_scenario(Scenario.of(model, preset)).with_view(starts=())
        return replace(fresh, preset_name=preset.name)

    def with_view(self, **changes: object) -> Self:
        return replace(self, view=self.view.changed(**changes))
