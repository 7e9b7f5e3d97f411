"""Running a lesson: predict, move a control, then read the explanation with live numbers."""

from dataclasses import replace
from typing import Any

from dash import html

from components.frame.lesson_files import Lesson, Step, lessons
from components.kit import cards, controls, wording
from components.policy.options import outbreak_of, plan_of
from components.state.panel import Action, Page, Panel, Part, Updates, replacing
from components.state.workspace import LessonPlace, Workspace
from models.errors import InputError, unknown


def dialog() -> html.Dialog:
    found, faults = lessons()
    choices = [
        controls.button(
            [html.Strong(lesson.title), html.Span(lesson.summary)],
            "start-lesson",
            value=id,
            className="button lesson-choice",
        )
        for id, lesson in found.items()
    ]
    note = html.P(
        "Each takes a few minutes. When you leave, your own scenario comes back.",
        className="caption",
    )
    return cards.dialog(
        "lessons", "Lessons", *choices, note, html.P(" ".join(faults), className="fault")
    )


def layout() -> html.Section:
    return html.Section(
        [
            html.Div(id="lesson-step"),
            html.P(id="lesson-r0"),
            html.P(id="lesson-explanation", role="status"),
        ],
        id="lesson",
        hidden=True,
        **controls.attributes(aria_label="Lesson"),
    )


def _lesson(id: str) -> Lesson:
    if id not in lessons()[0]:
        raise unknown("lesson", id, lessons()[0])
    return lessons()[0][id]


def _current(workspace: Workspace) -> tuple[LessonPlace, Lesson, Step] | None:
    """None also for a link to a lesson that this server lacks."""
    place = workspace.lesson
    lesson = lessons()[0].get(place.id) if place else None
    return (
        (place, lesson, lesson.steps[place.step])
        if place and lesson and place.step < len(lesson.steps)
        else None
    )


def _go(workspace: Workspace, id: str, number: int) -> Workspace:
    step = _lesson(id).steps[number]
    place = LessonPlace(
        id=id, step=number, own=workspace.lesson.own if workspace.lesson else workspace.to_data()
    )
    return replace(step.start(), lesson=place)


def _leave(workspace: Workspace, action: Action) -> Workspace:
    return Workspace.from_data(workspace.lesson.own) if workspace.lesson else workspace


def _next(workspace: Workspace, action: Action) -> Workspace:
    current = _current(workspace)
    if current is None or current[0].step + 1 == len(current[1].steps):
        return _leave(workspace, action)
    return _go(workspace, current[0].id, current[0].step + 1)


def _predict(workspace: Workspace, action: Action) -> Workspace:
    place = workspace.lesson
    return (
        replace(workspace, lesson=place.model_copy(update={"guess": action.words}))
        if place
        else workspace
    )


def _draw_step(page: Page) -> Updates:
    current, leave = (
        _current(page.workspace),
        controls.button("Leave the lesson", "leave-lesson", className="link"),
    )
    if current is None:
        return {
            "lesson-step": {
                "children": html.P(["This lesson is not on this server. ", leave])
                if page.workspace.lesson
                else None
            }
        }
    place, lesson, step = current
    body: list[Any] = [
        html.P(step.question),
        html.Div(
            [controls.button(c, "predict", value=c) for c in step.choices], className="buttons"
        ),
    ]
    if place.guess:
        last = place.step + 1 == len(lesson.steps)
        buttons = [
            controls.button("Do it for me", "type", step.control, repr(step.value)),
            controls.button(
                "Finish" if last else "Next step", "next-step", className="button primary"
            ),
        ]
        body = [
            html.P(
                [html.Span(f"You predicted: {place.guess}. ", className="guess"), step.instruction]
            ),
            html.Div(buttons, className="buttons"),
        ]
    head = html.Div(
        [html.H2(f"{lesson.title} · step {place.step + 1} of {len(lesson.steps)}"), leave],
        className="card-head",
    )
    return {"lesson-step": {"children": [head, html.Div(body, className="lesson-body")]}}


def _draw_explanation(page: Page) -> Updates:
    current, words, control = _current(page.workspace), "", None
    if current and current[0].guess:
        place, _, step = current
        control = step.control
        try:
            numbers = step.numbers(page.workspace)
            if numbers and step.holds(numbers):
                verdict = (
                    "You were right."
                    if place.guess == step.answer
                    else f"The answer is: {step.answer}."
                )
                words = f"{verdict} {step.explained(numbers)}"
        except InputError:  # the student has moved to a model without these numbers
            pass
    shown = {
        "hidden": None if page.workspace.lesson else "",
        "data-point": control,
        "data-chart": current and current[2].chart,
    }
    # On a phone the strip scrolls out of view, and instructions speak of R0.
    r0 = ""
    if control and not words and page.view.place == "policy":
        r0 = f"R is now {wording.r0(outbreak_of(plan_of(page.workspace)).r)}."
    elif control and not words:
        r0 = f"R₀ is now {wording.r0(page.run.analysis.r0)}."
    return {
        "lesson": {"attributes": shown},
        "lesson-r0": {"text": r0},
        "lesson-explanation": {"text": words},
    }


def _where(page: Page) -> object:
    place = page.workspace.lesson
    return place and (place.id, place.step, place.guess)


PART = Part(
    panels=[
        Panel("lesson-step", _draw_step, _where),
        Panel("lesson-explanation", _draw_explanation),
    ],
    actions={
        "start-lesson": replacing(lambda workspace, action: _go(workspace, action.text, 0)),
        "predict": _predict,
        "next-step": replacing(_next),
        "leave-lesson": replacing(_leave),
    },
)
