"""The policy in the rail: a sentence for each part of it, over the sliders that set it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dash import html

from components.kit import controls, sliders
from components.policy import wording
from components.policy.options import plan_of
from components.state.panel import Action, Handler, Page, Panel, Part, Quantity, Updates
from components.state.workspace import Workspace
from models.errors import InputError
from models.ranges import Range, check_within
from simulation.policy.choices import longest_quarantine, with_test
from simulation.policy.plan import MAX_DAY

# By sentence: each field with its short label, its full name and its unit.
_FIELDS = {
    "isolation": {
        "isolate": ("Isolate", "Share of the ill who isolate", "%"),
        "isolation_delay": ("After", "Days from symptoms to isolation", "days"),
    },
    "tracing": {
        "trace": ("Found", "Share of contacts found", "%"),
        "tracing_delay": ("After", "Days from isolation to finding contacts", "days"),
    },
    "quarantine": {
        "comply": ("Stay in", "Share of contacts who comply", "%"),
        "release_day": ("Until day", "Day of release", ""),
    },
    "test": {
        "test_day": ("On day", "Day of the test", ""),
        "test_sensitivity": ("Finds", "Sensitivity of the test", "%"),
    },
    "setting": {
        "imports": ("Arrive", "Imported cases", "cases"),
        "contacts_infected": ("Infected", "Share of contacts who are infected", "%"),
    },
}
_NAMES = {field: name for group in _FIELDS.values() for field, (_, name, _) in group.items()}


def row(key: str, label: Any, unit: str, *more: Any) -> html.Div:
    parts = [
        html.Span(label, className="control-name"),
        sliders.slider(key),
        sliders.box(key),
        html.Span(unit, className="unit"),
        sliders.reading(key),
    ]
    return html.Div([*parts, *more], id=f"control:{key}", className="control inline")


def layout() -> list[html.Div]:
    groups = []
    for name, fields in _FIELDS.items():
        head: list[Any] = [html.Span(id=f"plan-sentence:{name}")]
        if name == "test":
            head += [" ", controls.button(None, "plan-test", id="plan-test", className="link")]
        rows = [row(f"plan:{field}", label, unit) for field, (label, _, unit) in fields.items()]
        groups.append(
            html.Div([html.P(head), *rows], id=f"plan-part:{name}", className="plan-part")
        )
    return groups


def set_field(workspace: Workspace, field: str, value: float | None) -> Workspace:
    plan = plan_of(workspace)
    policy, changes = plan.policy, {field: value}
    if value is None and not plan.disease.test_curve:
        raise InputError("No test is known for this disease, so a percentage is needed.")
    if value is not None:
        _check(field, value)
    if field == "imports":
        return workspace.with_view(plan=dict(plan) | changes)
    if field == "test_day" and (value or 0) > policy.release_day:
        raise InputError(
            f"A test cannot come after release, which is on day {policy.release_day:g}."
        )
    if field == "release_day" and policy.test_day is not None and value is not None:
        # A test on the way out stays so, and no other may be left behind.
        lead = policy.release_day - policy.test_day
        changes["test_day"] = (
            max(round(value - lead, 9), 0) if lead <= 2 else min(policy.test_day, value)
        )
    return workspace.with_view(plan=plan.with_policy(**changes))


def _check(field: str, value: float) -> None:
    if field == "imports":
        check_within(_NAMES[field], value, Range(0, 1e9))
        if not value.is_integer():
            raise InputError(f"{_NAMES[field]} must be a whole number, not {value:g}.")
    elif field.endswith(("day", "delay")):
        check_within(_NAMES[field], value, Range(0, MAX_DAY))
    else:
        check_within(
            f"{_NAMES[field]}, in percent,",
            100 * value,
            Range(1e-4 * (field == "contacts_infected"), 100),
        )


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    if workspace.view.place != "policy":
        return
    plan = plan_of(workspace)
    values = dict(plan.policy) | {"imports": plan.imports, "test_sensitivity": plan.sensitivity}
    if plan.policy.test_sensitivity is None:
        values["test_sensitivity"] = round(plan.sensitivity, 2)
    spans = {
        "isolation_delay": (Range(0, 10), 0.25),
        "tracing_delay": (Range(0, 10), 0.25),
        "release_day": (Range(0, max(longest_quarantine(plan.disease), 14)), 1),
        "test_day": (Range(0, plan.policy.release_day or 1e-9), 1),
        "imports": (Range(1, 100), 1),
        "contacts_infected": (Range(0.01, 0.5), 0.01),
    }
    for group, fields in _FIELDS.items():
        for field, (_, name, unit) in (
            fields.items() if group != "test" or plan.policy.test_day is not None else ()
        ):
            span, step = spans.get(field, (Range(0, 1), 0.05))
            yield Quantity(
                f"plan:{field}",
                name,
                values[field],
                partial(set_field, workspace, field),
                span,
                count=field == "imports",
                optional=field == "test_sensitivity",
                reading=_on_the_test(workspace) if field == "test_sensitivity" else "",
                step=step,
                percent=unit == "%",
            )


def _on_the_test(workspace: Workspace) -> str:
    plan = plan_of(workspace)
    if not plan.disease.test_curve:
        return "Assumed: no curve is known for this disease."
    return (
        "As published for that day."
        if plan.policy.test_sensitivity is None
        else "Yours. Empty the box for the published value."
    )


def _toggle_test(workspace: Workspace, action: Action) -> Workspace:
    plan = plan_of(workspace)
    return workspace.with_view(
        plan=with_test(plan) if plan.policy.test_day is None else plan.without_test()
    )


def _draw(page: Page) -> Updates:
    plan = plan_of(page.workspace)
    tested = plan.policy.test_day is not None
    updates: Updates = {
        f"plan-sentence:{name}": {"text": text} for name, text in wording.sentences(plan).items()
    }
    updates |= {f"control:plan:{field}": controls.shown(tested) for field in _FIELDS["test"]}
    updates["plan-test"] = {"text": "No test" if tested else "Add a test"}
    return updates | sliders.quantity_updates(page, _quantities(page.workspace))


PART = Part(
    panels=[Panel("plan-controls", _draw)],
    actions={"plan-test": Handler(_toggle_test, clears_refusals=True)},
    quantities=_quantities,
)
