"""The unit in which a model counts time. Fields called `days` are in that unit too."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TimeUnit:
    name: str
    days: float
    usual_run: float

    @property
    def plural(self) -> str:
        return f"{self.name}s"

    @property
    def long_run(self) -> float:
        """100 years or, in hours, as near to that as a run may be."""
        return min(36_500, round(36_500 / self.days, -2))


DAY = TimeUnit("day", 1, 365)
UNITS = {
    unit.plural: unit
    for unit in (
        TimeUnit("hour", 1 / 24, 240),
        DAY,
        TimeUnit("week", 7, 52),
        TimeUnit("month", 365.25 / 12, 60),
        TimeUnit("year", 365.25, 50),
    )
}
