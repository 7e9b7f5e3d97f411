"""Everything the user has chosen, as one immutable value. The server keeps none of it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

from pydantic import Field

from components.view import View
from models import library
from models.documents import Document, Label
from models.errors import in_place
from models.model import Model
from models.schema import Preset
from simulation import service
from simulation.service import Scenario, Series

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
