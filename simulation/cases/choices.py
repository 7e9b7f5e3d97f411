"""What the user has said about a file."""

from typing import Literal

from pydantic import Field

from models.documents import Document, Label
from simulation.cases.periods import Period


class Choices(Document):
    """What is empty is worked out, or asked. `year` is the first row's, if the file has none."""

    sheet: Label = ""
    date: Label = ""
    value: Label = ""
    where: tuple[tuple[Label, Label], ...] = ()
    add_up: bool = False
    count: bool = False
    period: Period = ""
    calendar: Literal["", "iso", "mmwr"] = ""
    year: int | None = Field(default=None, ge=1500, le=2200)
    order: Literal["", "day-first", "month-first", "year-first"] = ""
    decimal: Literal["", "point", "comma"] = ""
    first: Label = ""
    last: Label = ""
