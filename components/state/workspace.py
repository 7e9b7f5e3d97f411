"""Everything the user has chosen, as one immutable value. The server keeps none of it."""

from collections.abc import Sequence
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
from models.ranges import MAX_DAYS, MIN_DAYS
from models.runtime.lazy import cached_property
from models.schema import Preset
from simulation.fitting.series import Series
from simulation.scenario import Scenario, scenario_from

MAX_PINS = 6
MAX_SERIES = 4


class _SavedPin(Document):
    name: Label
    scenario: Any
    preset: Label = ""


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
    preset_name: str = ""


@dataclass(frozen=True)
class Workspace:
    scenario: Scenario
    preset_name: str = ""
    options: AllOptions = field(default_factory=view_options.defaults)
    pins: tuple[Pin, ...] = ()
    baseline: int = 0
    series: tuple[Series, ...] = ()
    lesson: LessonPlace | None = None
    # What the last action has to tell the user. It is not saved.
    remark: str = field(default="", compare=False, repr=False)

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
            pins = tuple(
                Pin(pin.name, scenario_from(pin.scenario), pin.preset) for pin in saved.pins
            )
            options = view_options.from_data(saved.view)
            return cls(
                scenario, saved.preset, options, pins, saved.baseline, saved.series, saved.lesson
            )

    def to_data(self) -> dict[str, Any]:
        page = {
            "preset": self.preset_name,
            "view": view_options.to_data(self.options),
            "series": [one.model_dump(mode="json") for one in self.series],
            "pins": [
                {"name": pin.name, "scenario": pin.scenario.to_data(), "preset": pin.preset_name}
                for pin in self.pins
            ],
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
        """Run for as long as the current scenario."""
        return self.compared_pins[min(self.baseline, len(self.pins) - 1)] if self.pins else None

    def _over_same_span(self, pin: Pin) -> Pin:
        """Totals and peaks can be compared only between runs of one length."""
        days = self.scenario.days * (self.model.unit.days / pin.scenario.model.unit.days)
        days = min(max(days, MIN_DAYS), MAX_DAYS)
        return (
            pin
            if days == pin.scenario.days
            else replace(pin, scenario=pin.scenario.changed(days=days))
        )

    @cached_property
    def compared_pins(self) -> list[Pin]:
        return list(map(self._over_same_span, self.pins))

    @property
    def model(self) -> Model:
        return self.scenario.model

    @property
    def preset(self) -> Preset:
        presets = self.model.presets
        return next((preset for preset in presets if preset.name == self.preset_name), presets[0])

    @cached_property
    def edited(self) -> bool:
        return self.scenario != Scenario.of(self.model, self.preset)

    def with_scenario(self, scenario: Scenario, places: Sequence[int | None] | None = None) -> Self:
        """Options that refer to a measure follow it. `places` says where each has gone."""
        if scenario.model.digest != self.model.digest:
            return replace(
                self, scenario=scenario, options=view_options.for_another_model(self.options)
            )
        if places is None:  # measures were edited in place, or added at the end
            places = range(len(self.scenario.interventions))
        options = {kind: one.renumbered(places) for kind, one in self.options.items()}
        return replace(self, scenario=scenario, options=options)

    def with_preset(self, model: Model, preset: Preset) -> Self:
        return self.starting_from(Scenario.of(model, preset), preset.name)

    def starting_from(self, scenario: Scenario, preset_name: str = "") -> Self:
        """Without a name, the scenario counts as an edit of the preset that is nearest to it."""
        model, new = scenario.model, scenario.interventions
        places = [new.index(old) if old in new else None for old in self.scenario.interventions]
        fresh = self.with_scenario(scenario, places)

        def distance(preset: Preset) -> int:
            other = Scenario.of(model, preset)
            values = zip(
                *((*s.parameters, *s.initial, s.days) for s in (scenario, other)), strict=True
            )
            return sum(a != b for a, b in values)

        options = view_options.for_another_preset(fresh.options)
        return replace(
            fresh, options=options, preset_name=preset_name or min(model.presets, key=distance).name
        )

    def with_view(self, /, **changes: object) -> Self:
        return replace(self, options=view_options.changed(self.options, changes))
