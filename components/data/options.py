"""The Data tab's view options."""

from pydantic import Field

from components.state.options import Options
from models.documents import Label, Number
from simulation.fitting.estimation import MAX_UNKNOWNS, Loss


class FitOptions(Options):
    kept_for_another_model = ("loss",)

    reporting: Number = Field(default=1, ge=0, le=1)
    free: tuple[tuple[Label, Number | None, Number | None], ...] = Field(
        default=(), max_length=MAX_UNKNOWNS
    )
    loss: Loss = "squares"
    fit_run: int = Field(default=0, ge=0, le=10**9)
