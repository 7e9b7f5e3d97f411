"""The choices that change how a scenario is shown, and not the scenario itself."""

from datetime import date
from typing import Literal, Self

from pydantic import Field

from models.documents import Document, Label, Number
from models.errors import InputError, unknown
from models.model import Model
from models.ranges import check_parameter

MAX_STARTS = 8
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
