"""The cards of the four charts, with the sentence under each."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from dash import html

from components.kit import cards, controls, sliders
from components.kit import wording as words
from components.kit.style import Figure, Theme
from components.policy import figures, wording
from components.policy.controls import set_field
from components.policy.disease_map import MappedDisease, disease_map
from components.policy.options import PolicyOptions, outbreak_of, plan_of
from components.state.panel import Action, Page, Panel, Part, Point, Quantity, Updates, address
from components.state.workspace import Workspace
from models.errors import unknown
from models.ranges import Range, check_within
from simulation.policy.branching import Outbreak
from simulation.policy.choices import (
    ROUGH_BINS,
    for_disease,
    lengths,
    longest_quarantine,
    single_changes,
)
from simulation.policy.contact import TRAVEL_DAYS, timeline
from simulation.policy.disease import diseases
from simulation.policy.plan import MAX_DAY

_MAX_MAPPED = 14


def layout() -> html.Div:
    def card(name: str, title: str, *before: html.Div, **props: Any) -> html.Section:
        return cards.card(
            title,
            *before,
            cards.chart(name),
            html.P(id=f"{name}-note", className="caption"),
            **props,
        )

    tools = [
        html.Span(["Enters on day", sliders.box("entry_day")], id="entry-tools", className="tools"),
        controls.switch("traveller", "policy", "Whose timeline", "Contact", "Traveller"),
    ]
    return html.Div(
        [
            card("timeline", "One infected person", sliders.reading("entry_day"), tools=tools),
            card("length", "How long should quarantine last?"),
            card("steps", "From R₀ to R"),
            card("diseases", "Which diseases would it stop?", terms=["Unannounced transmission"]),
        ],
        id="plan-charts",
    )


def _entry_day(workspace: Workspace) -> float:
    """By default, the mean day on which this plan's contacts enter."""
    chosen, plan = PolicyOptions.of(workspace).entry_day, plan_of(workspace)
    if chosen is not None:
        return chosen
    confined = outbreak_of(plan).confined
    return round(confined.entry, 1) if confined else plan.policy.tracing_delay


def _set_entry(workspace: Workspace, day: float | None) -> Workspace:
    check_within("The day of entry", day or 0, Range(0, MAX_DAY))
    return workspace.with_view(entry_day=day)


def _quantities(workspace: Workspace) -> Iterator[Quantity]:
    if workspace.view.place == "policy":
        yield Quantity(
            "entry_day",
            "Day on which this contact enters",
            _entry_day(workspace),
            partial(_set_entry, workspace),
            optional=True,
        )


def _drag(workspace: Workspace, action: Action) -> Workspace:
    day = max(Point.read(action.value).x, 0)
    if action.name == "entry_day":
        return _set_entry(workspace, round(2 * day) / 2)
    if action.name not in ("test_day", "release_day"):
        raise unknown("day", action.name, ("entry_day", "test_day", "release_day"))
    latest = plan_of(workspace).policy.release_day if action.name == "test_day" else MAX_DAY
    return set_field(workspace, action.name, float(min(round(day), latest)))


def _timeline(page: Page, theme: Theme) -> tuple[Figure, str]:
    plan, traveller = plan_of(page.workspace), PolicyOptions.of(page).traveller
    policy, entry = plan.policy, None if traveller else _entry_day(page.workspace)
    last = max(longest_quarantine(plan.disease), policy.release_day, entry or 0)
    found = timeline(plan, entry, last)
    days = {
        "entry_day": ("enters", entry),
        "test_day": ("test", policy.test_day),
        "release_day": ("release", policy.release_day),
    }
    marks = {name: (label, day) for name, (label, day) in days.items() if day is not None}
    who = (
        f"For a traveller infected up to {TRAVEL_DAYS[-1]:g} days before arriving, this prevents"
        f" {words.chance(found.prevented)} of the spread to come"
        if traveller
        else "If this contact stays in,"
        f" {words.chance(found.prevented)} of their spread is prevented"
    )
    late = words.chance(found.onsets_after_release)
    note = f"{who}. Of the ill, {late} fall ill after release. Drag the blue lines."
    return figures.timeline_chart(found, marks, "arrival" if traveller else "exposure", theme), note


def _length(page: Page, theme: Theme) -> tuple[Figure, str]:
    plan, pin = plan_of(page.workspace), PolicyOptions.of(page).baseline
    outbreak = outbreak_of(plan)
    found = lengths(outbreak)
    comparable = pin is not None and pin.plan.disease == plan.disease
    baseline = (
        (pin.plan.policy.release_day, outbreak_of(pin.plan).r) if pin and comparable else None
    )
    note = "Under this plan, the length of quarantine hardly matters."
    if found.long_enough is not None:
        note = f"Without a test, days after day {found.long_enough} buy almost nothing."
        if found.without_test[-1] >= 1:
            note += " No length brings R below 1."
    when = (
        f"{wording.days(round(found.test_lead, 2))} before" if found.test_lead else "on the day of"
    )
    note += f" The test is {when} release."
    return figures.length_chart(found, (plan.policy.release_day, outbreak.r), baseline, theme), note


def _steps(page: Page, theme: Theme) -> tuple[Figure, str]:
    plan = plan_of(page.workspace)
    outbreak, tested = outbreak_of(plan), plan.policy.test_day is not None
    steps = {
        "Isolating the ill": outbreak.r_isolation,
        "Tracing contacts": outbreak_of(plan.without_test()).r,
    }
    changes = [change for change in single_changes(outbreak) if change.r < outbreak.r - 0.005]
    note = "No one small change would lower R noticeably."
    if changes:
        best = changes[0]
        note = f"What would help most: {wording.change(best)}, for an R of {words.r0(best.r)}."
        note += "".join(f" Next: {wording.change(c)} ({words.r0(c.r)})." for c in changes[1:2])
    return figures.steps_chart(
        plan.disease.r0, steps | ({"The test": outbreak.r} if tested else {}), theme
    ), note


def _diseases(page: Page, theme: Theme) -> tuple[Figure, str]:
    plan = plan_of(page.workspace)
    others = [file.disease for id, file in diseases().items() if id != plan.disease.id]
    mapped = []
    for disease in (plan.disease, *others[:_MAX_MAPPED]):
        chosen = disease is plan.disease
        own = for_disease(plan, disease if disease.r0 else disease.model_copy(update={"r0": 1}))
        outbreak = outbreak_of(own) if chosen else Outbreak(own, ROUGH_BINS)
        limit = own.disease.r0 / max(outbreak.r, 1e-9)
        mapped.append(
            MappedDisease(own.disease_name, outbreak.course.unannounced, disease.r0, limit, chosen)
        )
    stopped = [one.name.partition(" (")[0] for one in mapped if one.r0 < one.limit]
    note = (
        f"This same plan stops {words.listed(stopped) or 'none of them'}. The further right a"
        " disease lies, the less isolating the ill can do."
    )
    return disease_map(mapped, theme, page.screen.narrow), note


def _draw_tools(page: Page) -> Updates:
    traveller = PolicyOptions.of(page).traveller
    return sliders.quantity_updates(page, _quantities(page.workspace)) | {
        address("switch", "traveller:policy"): {"value": "on" if traveller else "off"},
        "entry-tools": controls.shown(not traveller),
    }


def _plan(page: Page) -> object:
    return plan_of(page.workspace)


CHARTS = {"timeline": _timeline, "length": _length, "steps": _steps, "diseases": _diseases}
PART = Part(
    panels=[
        Panel("timeline-tools", _draw_tools),
        cards.chart_panel("timeline", _timeline, PolicyOptions.of, "live"),
        cards.chart_panel(
            "length", _length, lambda page: (_plan(page), PolicyOptions.of(page).baseline), "live"
        ),
        cards.chart_panel("steps", _steps, _plan),
        cards.chart_panel("diseases", _diseases, _plan),
    ],
    actions={"drag-handle": _drag},
    quantities=_quantities,
)
