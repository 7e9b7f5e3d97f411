"""The paper check: each printed claim beside what the engine computes."""

import re
from typing import Any

from dash import html

from components.kit import cards, controls, wording
from components.state.panel import Action, Handler, Page, Panel, Part, Updates
from components.state.workspace import Workspace
from simulation.studies.paper_check import Finding, claim_scenario, findings, spelled


def layout() -> html.Div:
    return html.Div(id="paper-check")


def _cell(value: Any) -> str:
    return re.sub(r"\^(-?\d+)", lambda power: wording.raised(int(power[1])), spelled(value))


def _finding(number: int, finding: Finding) -> html.Div:
    claim = finding.claim
    marks = {True: "✓ agrees", False: "✗ differs", None: ""}
    rows = [
        [line.label, _cell(line.printed), _cell(line.computed), marks[line.agrees]]
        for line in finding.lines
    ]
    words = [
        html.H3(
            [html.Span(finding.status, className=f"badge {finding.status}"), " ", claim.printed]
        ),
        html.P(
            [
                claim.reason,
                " ",
                controls.button("Load this scenario", "load-claim", str(number), className="link")
                if rows
                else None,
            ]
        ),
    ]
    return html.Div(
        [
            html.Div(words),
            cards.table(["", "Printed", "Computed", ""], rows, "compact") if rows else None,
        ],
        className="claim columns",
    )


def _draw(page: Page) -> Updates:
    found = findings(page.model)
    intro = html.P(
        "What the paper prints, beside what its own equations give when solved here.",
        className="caption",
    )
    card = cards.card(
        "Paper check", intro, *(_finding(number, finding) for number, finding in enumerate(found))
    )
    return {"paper-check": {"children": card if found else None}}


def _load(workspace: Workspace, action: Action) -> Workspace:
    model = workspace.model
    claim = model.file.claims[action.place(len(model.file.claims))]
    loaded = workspace.starting_from(claim_scenario(model, claim), claim.preset)
    return loaded.with_view(tab=claim.tab)


PART = Part(
    panels=[Panel("paper-check", _draw, lambda page: None, lane="slow")],
    actions={"load-claim": Handler(_load, clears_refusals=True)},
)
