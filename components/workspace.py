"""Everything the user has chosen, as one immutable value. The server keeps none of it."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from pydantic import Field

from models import library
from models.documents import Document, Label, Number
from models.errors import unknown
from models.model import Model
from models.schema import Preset
from simulation import service
from simulation.service import Scenario

MAX_STARTS = 8


class View(Document):
    """How the scenario is shown. An empty name means the model's natural choice."""

    tab: Literal["explore", "model"] = "explore"
    log: bool = False
    percent: bool = False
    phase_x: Label = ""
    phase_y: Label = ""
    starts: tuple[tuple[Number, Number], ...] = Field(default=(), max_length=MAX_STARTS)
    varied: Label = ""

    def changed(self, **changes: object) -> Self:
        return self.read(self.model_dump() | changes)

    def for_new_model(self) -> Self:
        kept = {name: getattr(self, name) for name in ("tab", "log", "percent")}
        return self.read(kept)

    def check(self, model: Model) -> None:
        for kind, names, known in (
            ("compartment", (self.phase_x, self.phase_y), model.compartments),
            ("parameter", (self.varied,), model.parameters),
        ):
            for name in filter(None, names):
                if name not in known:
                    raise unknown(kind, name, known)


class _Saved(Document):
    scenario: Any
    preset: Label = ""
    view: View = View()


@dataclass(frozen=True)
class Workspace:
    scenario: Scenario
    preset_name: str = ""
    view: View = field(default_factory=View)

    def __post_init__(self) -> None:
        self.view.check(self.model)

    @classmethod
    def opening(cls) -> Self:
        model = next(iter(library.catalog().values()))
        return cls(Scenario.of(model, model.presets[0]), model.presets[0].name)

    @classmethod
    def from_data(cls, data: object) -> Self:
        saved = _Saved.read(data)
        return cls(service.scenario_from(saved.scenario), saved.preset, saved.view)

    def to_data(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_data(),
            "preset": self.preset_name,
            "view": self.view.model_dump(),
        }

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
