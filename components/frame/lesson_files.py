"""Lessons as data files: their format, and the numbers that their texts may use."""

import logging
import operator
import re
from functools import cache
from pathlib import Path
from typing import Any

import sympy
from pydantic import Field

from components.kit import wording
from models import folders
from models.documents import Document, Label, Number, Prose, is_blank, read_toml
from models.errors import InputError, in_place, quoted, unknown
from models.formulas.expression import parse
from simulation.cached_runs import cached_run
from simulation.scenario import Scenario, scenario_from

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
    chart: Label = ""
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
            return wording.outcome(match[1].removeprefix("before_"), numbers[match[1]])

        return re.sub(r"\{(\w+)\}", spelled, self.explanation)

    def numbers(self, scenario: Scenario) -> dict[str, float]:
        """The live figures and parameters, and as `before_…` those that the step began with."""
        before = _figures(scenario_from(self.scenario))
        return {f"before_{name}": value for name, value in before.items()} | _figures(scenario)


class Lesson(Document):
    title: Label
    summary: Prose = ""
    steps: tuple[Step, ...] = Field(min_length=1, max_length=20)


def _figures(scenario: Scenario) -> dict[str, float]:
    run = cached_run(scenario)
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


def _read(text: str, id: str) -> Lesson:
    lesson = Lesson.read(read_toml(text, "It"))
    if is_blank(lesson.title):
        logging.getLogger("quarantine_lab").warning(f"The lesson {id} has no title. Give it one.")
        lesson = lesson.model_copy(update={"title": id})
    for number, step in enumerate(lesson.steps, 1):
        with in_place(f"step {number}"):
            if step.answer not in step.choices:
                raise unknown("answer", step.answer, step.choices)
            numbers = step.numbers(scenario_from(step.scenario))
            step.holds(numbers)
            step.explained(numbers)
    return lesson


@cache
def lessons() -> tuple[dict[str, Lesson], list[str]]:
    """By file name, with a sentence on each file that did not load. A teacher's replace ours."""
    own = {
        path.stem: _read(path.read_text("utf-8"), path.stem)
        for path in sorted(FOLDER.glob("*.toml"))
    }
    extra, faults = folders.load("QUARANTINE_LAB_LESSONS", _read)
    return own | extra, faults
