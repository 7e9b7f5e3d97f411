"""The answer at the top, the pinned plans, and the way on to the epidemic."""

from typing import Any

from dash import html

from components.kit import cards, controls, glossary
from components.kit import wording as words
from components.policy import wording
from components.policy.disease import TITLES, sources
from components.policy.options import PinnedPlan, PolicyOptions, outbreak_of, plan_of
from components.state.panel import Action, Handler, Page, Panel, Part, Updates, replacing
from components.state.workspace import MAX_PINS, Workspace
from models.errors import InputError
from simulation.policy.answer import Answer, answer
from simulation.policy.handover import epidemic
from simulation.policy.plan import Plan

COLUMNS = ("R", "Imported cases die out", "Healthy confined per infection prevented")


def strip() -> html.Section:
    lead = [
        html.Div([html.Span("R", className="r0-name"), html.Span(id="plan-r")], className="r0"),
        html.Div(
            [
                html.Span(
                    [
                        html.Strong(id="plan-verdict"),
                        glossary.help_button("R", "Isolation and quarantine"),
                    ],
                    className="card-title",
                ),
                html.Span(id="plan-verdict-sentence"),
                html.Span(id="plan-r-change", className="tile-change"),
            ],
            className="verdict",
        ),
    ]
    tiles = [
        html.Div(
            [
                html.Span(id=f"{name}-{part}", className=f"tile-{part}")
                for part in ("name", "value", "note", "change")
            ],
            className="tile",
        )
        for name in ("dies-out", "healthy")
    ]
    buttons = [
        controls.button("See the epidemic", "see-epidemic", className="button primary"),
        controls.button(
            "Pin plan", "pin-plan", id="pin-plan", title="Keep this plan to compare others with"
        ),
    ]
    return html.Section(
        [
            html.Div(lead, id="plan-verdict-tile", className="tile lead"),
            *tiles,
            html.Div(buttons, className="tile actions"),
        ],
        id="plan-strip",
        className="strip",
        **controls.attributes(aria_label="The policy’s result"),
    )


def layout() -> list[Any]:
    return [
        cards.card("Pinned plans", html.Div(id="plan-pins"), id="plan-pins-card", hidden=True),
        html.P(id="plan-limits", className="caption"),
    ]


def cells(found: Answer) -> list[str]:
    healthy = found.healthy_per_prevented
    return [
        words.r0(found.r),
        words.chance(found.dies_out),
        "none" if healthy is None else words.figure(healthy, 2),
    ]


def limits(plan: Plan) -> str:
    assumed = [
        TITLES[n][0].lower() + TITLES[n][1:]
        for n, (badge, _) in sources(plan.disease).items()
        if badge == "assumed"
    ]
    return wording.LIMITS + (
        f" Assumed for this disease: {words.listed(assumed)}." if assumed else ""
    )


def _pinned(page: Page) -> object:
    return PolicyOptions.of(page).plan_pins, PolicyOptions.of(page).plan_baseline


def _stay(found: Answer) -> str:
    """What a shorter quarantine saves is days, and not people."""
    people, days = found.healthy_per_prevented, found.healthy_days_per_prevented
    return f", for {wording.days(float(f'{days / people:.2g}'))}" if people and days else ""


def _draw_strip(page: Page) -> Updates:
    plan, options = plan_of(page.workspace), PolicyOptions.of(page)
    outbreak = outbreak_of(plan)
    found, cases = answer(outbreak), int(plan.imports)
    tone, headline, sentence = wording.verdict(found)
    r, dies_out, healthy = cells(found)
    pin = options.baseline
    before = cells(answer(outbreak_of(pin.plan))) if pin else None
    note = "per infection prevented"
    stay = _stay(found)
    if found.healthy_per_prevented is None:
        healthy, note = (
            ("all in vain", "it prevents no infection")
            if outbreak.confined
            else ("none", "nobody is confined")
        )
    texts = {
        "plan-r": r,
        "plan-verdict": headline,
        "plan-verdict-sentence": sentence,
        "plan-r-change": f"baseline {before[0]}" if before else "",
        "dies-out-name": "Chance that 1 case dies out"
        if cases == 1
        else f"Chance that {cases:,} cases die out",
        "dies-out-value": dies_out,
        "dies-out-note": f"{words.chance(found.dies_out_without)} with no measures",
        "dies-out-change": f"baseline {before[1]}" if before else "",
        "healthy-name": "Healthy people confined",
        "healthy-value": healthy + stay,
        "healthy-note": note,
        "healthy-change": f"baseline {before[2]}{_stay(answer(outbreak_of(pin.plan)))}"
        if pin and before
        else "",
        "pin-plan": f"Pin plan ({len(options.plan_pins)})" if pin else "Pin plan",
        "plan-limits": limits(plan),
    }
    updates: Updates = {key: {"text": text} for key, text in texts.items()}
    return updates | {"plan-verdict-tile": {"attributes": {"data-tone": tone}}}


def _draw_pins(page: Page) -> Updates:
    options, rows = PolicyOptions.of(page), []
    for place, pin in ((str(n), pin) for n, pin in enumerate(options.plan_pins)):
        pressed = controls.attributes(aria_pressed=str(pin is options.baseline).lower())
        buttons = [
            controls.button("Baseline", "plan-baseline", place, **pressed),
            controls.button("Load", "load-plan", place, title="Move this plan to the sliders"),
            controls.remover("unpin-plan", place, "Remove the pin"),
        ]
        described = " ".join(list(wording.sentences(pin.plan).values())[:4])
        name = [
            html.Strong(pin.name),
            html.P(described, className="caption"),
            html.Div(buttons, className="buttons"),
        ]
        rows.append([name, *cells(answer(outbreak_of(pin.plan)))])
    return {
        "plan-pins-card": controls.shown(bool(rows)),
        "plan-pins": {"children": cards.table(["Plan", *COLUMNS], rows, "numbers stacked")},
    }


def _pin(workspace: Workspace, action: Action) -> Workspace:
    plan, pins = plan_of(workspace), PolicyOptions.of(workspace).plan_pins
    if len(pins) >= MAX_PINS:
        raise InputError(
            f"{MAX_PINS} plans are pinned already. Remove one, below the charts, first."
        )
    stem, taken = wording.short_name(plan)[:110], {pin.name for pin in pins}
    name = next(n for n in (stem, *(f"{stem} ({k})" for k in range(2, 9))) if n not in taken)
    return workspace.with_view(plan_pins=(*pins, PinnedPlan(name=name, plan=plan)))


def _place(workspace: Workspace, action: Action) -> int:
    return action.place(len(PolicyOptions.of(workspace).plan_pins))


def _unpin(workspace: Workspace, action: Action) -> Workspace:
    options, place = PolicyOptions.of(workspace), _place(workspace, action)
    pins, baseline = options.plan_pins, options.plan_baseline
    return workspace.with_view(
        plan_pins=pins[:place] + pins[place + 1 :],
        plan_baseline=0 if place == baseline else baseline - (place < baseline),
    )


def _load(workspace: Workspace, action: Action) -> Workspace:
    return workspace.with_view(
        plan=PolicyOptions.of(workspace).plan_pins[_place(workspace, action)].plan
    )


def _see_epidemic(workspace: Workspace, action: Action) -> Workspace:
    plan = plan_of(workspace)
    scenario = epidemic(plan)
    preset = next((p.name for p in scenario.model.presets if p.name == plan.disease_name), "")
    return workspace.starting_from(scenario, preset).with_view(place="models", tab="explore")


PART = Part(
    panels=[
        Panel("plan-strip", _draw_strip, lambda page: (plan_of(page.workspace), _pinned(page))),
        Panel("plan-pins", _draw_pins, _pinned),
    ],
    actions={
        "pin-plan": _pin,
        "unpin-plan": _unpin,
        "plan-baseline": lambda workspace, action: workspace.with_view(
            plan_baseline=_place(workspace, action)
        ),
        "load-plan": Handler(_load, clears_refusals=True),
        "see-epidemic": replacing(_see_epidemic),
    },
)
