"""Lessons as data files: their format, and the numbers that their texts may use."""

import logging
import operator
import os
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import sympy
from pydantic import Field

from components import wording
from models import library
from models.documents import Document, Label, Number, Prose
from models.errors import InputError, in_place, quoted, unknown
from models.expression import parse
from models.schema import MAX_BYTES
from simulation import service

FOLDER = Path(__file__).parent / "lessons"
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


class Step(Document):
    """`explanation` shows only while everything in `asserts` holds, so it is never untrue."""

    scenario: Any
    view: dict[str, Any] = Field(default_factory=dict)
    question: Prose
    choices: tuple[Label, ...] = Field(min_length=2, max_length=5)
    answer: Label
    instruction: Prose
    control: Label
    value: Number
    asserts: tuple[Label, ...] = Field(min_length=1, max_length=10)
    explanation: Prose

    def holds(self, numbers: dict[str, float]) -> bool:
        known = {name: sympy.Float(value) for name, value in numbers.items()}
        for claim in self.asserts:
            match = re.fullmatch(r"([^<>]+)(<=|>=|<|>)([^<>]+)", claim)
            if not match:
                raise InputError(f"{quoted(claim)} must compare two things with <, >, <= or >=.")
            if not _COMPARISONS[match[2]](
                *(float(parse(side, known)) for side in (match[1], match[3]))
            ):
                return False
        return True

    def explained(self, numbers: dict[str, float]) -> str:
        def spelled(match: re.Match[str]) -> str:
            if match[1] not in numbers:
                raise unknown("number", match[1], numbers)
            write = (
                wording.r0
                if match[1].endswith("r0")
                else wording.day
                if match[1].endswith("day")
                else None
            )
            return (
                write(numbers[match[1]]) if write else wording.people(numbers[match[1]], short=True)
            )

        return re.sub(r"\{(\w+)\}", spelled, self.explanation)

    def numbers(self, scenario: service.Scenario) -> dict[str, float]:
        """The live figures and parameters, and as `before_…` those that the step began with."""
        before = _figures(service.scenario_from(self.scenario))
        return {f"before_{name}": value for name, value in before.items()} | _figures(scenario)


class Lesson(Document):
    title: Label
    summary: Prose = ""
    steps: tuple[Step, ...] = Field(min_length=1, max_length=20)


def _figures(scenario: service.Scenario) -> dict[str, float]:
    run = service.run(scenario)
    infectious = run.model.with_role("infectious")
    levels = [e.state[infectious].sum() for e in run.analysis.endemic if e.stable]
    found = {
        "r0": run.analysis.finite_r0,
        "days": scenario.days,
        "endemic": max(levels, default=0),
        "final": run.trajectory.final[infectious].sum(),
    }
    return scenario.values | {
        name: float(value or 0) for name, value in (run.figures | found).items()
    }


def _read(path: Path) -> Lesson:
    with path.open("rb") as file:
        text = library.read_text(file.read(4 * MAX_BYTES + 1))
    try:
        lesson = Lesson.read(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"It is not valid TOML: {error}.") from None
    for number, step in enumerate(lesson.steps, 1):
        with in_place(f"step {number}"):
            if step.answer not in step.choices:
                raise unknown("answer", step.answer, step.choices)
            numbers = step.numbers(service.scenario_from(step.scenario))
            step.holds(numbers)
            step.explained(numbers)
    return lesson


@cache
def lessons() -> tuple[dict[str, Lesson], list[str]]:
    """By file name, with a sentence on each file that did not load."""
    extra = os.environ.get("QUARANTINE_LAB_LESSONS")
    found, faults = {}, []
    for path in (
        *sorted(FOLDER.glob("*.toml")),
        *(sorted(Path(extra).glob("*.toml")) if extra else ()),
    ):
        try:
            found[path.stem] = _read(path)
        except (InputError, OSError) as error:
            faults.append(f"{path.name} was not loaded. {getattr(error, 'strerror', error)}")
            logging.getLogger("quarantine_lab").warning(faults[-1])
    return found, faults
