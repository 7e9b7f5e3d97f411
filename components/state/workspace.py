"""Everything the user has chosen, as one immutable value. The server keeps none of it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from pydantic import Field

from components.state import options as view_options
from components.state.options import AllOptions
from components.state.view import View
from models import library
from models.documents import Document, Label
from models.errors import in_place
from models.model import Model
from models.schema import Preset
from simulation.fitting.series import Series
from simulation.scenario import Scenario, scenario_from

MAX_PINS = 6
MAX_SERIES = 4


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
    view: dict[str, Any] = Field(default_factory=dict)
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
    options: AllOptions = field(default_factory=view_options.defaults)
    pins: tuple[Pin, ...] = ()
    baseline: int = 0
    series: tuple[Series, ...] = ()
    lesson: LessonPlace | None = None

    def __post_init__(self) -> None:
        for one in self.options.values():
            one.check(self.model)

    @classmethod
    def default(cls) -> Self:
        model = next(iter(library.catalog().values()))
        return cls(Scenario.of(model, model.presets[0]), model.presets[0].name)

    @classmethod
    def from_data(cls, data: object) -> Self:
        """Links, files and requests all hold a scenario, with the rest under its `page` field."""
        scenario = scenario_from(data)
        assert isinstance(data, dict)
        page = next((value for key, value in data.items() if key.strip().lower() == "page"), None)
        with in_place("page"):
            saved = _SavedPage.read(page or {})
            pins = tuple(Pin(pin.name, scenario_from(pin.scenario)) for pin in saved.pins)
            options = view_options.changed(view_options.defaults(), saved.view)
            return cls(
                scenario, saved.preset, options, pins, saved.baseline, saved.series, saved.lesson
            )

    def to_data(self) -> dict[str, Any]:
        page = {
            "preset": self.preset_name,
            "view": view_options.to_data(self.options),
            "series": [one.model_dump(mode="json") for one in self.series],
            "pins": [{"name": pin.name, "scenario": pin.scenario.to_data()} for pin in self.pins],
            "baseline": self.baseline,
            "lesson": self.lesson and self.lesson.model_dump(),
        }
        return self.scenario.to_data() | {"page": page}

    @property
    def view(self) -> View:
        return View.of(self)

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
        same = scenario.model is self.model
        options = self.options if same else view_options.for_another_model(self.options)
        return replace(self, scenario=scenario, options=options)

    def with_preset(self, model: Model, preset: Preset) -> Self:
        return self.starting_from(Scenario.of(model, preset), preset.name)

    def starting_from(self, scenario: Scenario, preset_name: str) -> Self:
        fresh = self.with_scenario(scenario)
        options = view_options.for_another_preset(fresh.options)
        return replace(fresh, options=options, preset_name=preset_name)

    def with_view(self, /, **changes: object) -> Self:
        return replace(self, options=view_options.changed(self.options, changes))
