"""The model editor, on the Model tab. `assets/editor.js` looks after the draft."""

import re
from contextlib import suppress
from dataclasses import replace

from dash import html

from components.kit import controls
from components.state.panel import Action, Handler, Page, Panel, Part, Updates
from components.state.workspace import Workspace
from models import folders, library
from models.errors import InputError
from models.model import Model
from models.schema import MAX_BYTES, MAX_COMPARTMENTS, MAX_FLOWS
from simulation.scenario import Scenario
from simulation.studies.planning import with_added

_HELP = (
    "Give each compartment a role and each flow a rate. People are susceptible, protected, exposed,"
    " infectious, quarantined, removed or dead; anything else is a tally, a reservoir or a vector."
    " Leave out “from” for births and “to” for leaving the population. Rates may use + − * / ^,"
    " brackets, exp, log, sqrt, min, max, sin, cos, pi, the time t, and if(t < 30, a, b). Up to"
    f" {MAX_COMPARTMENTS} compartments, {MAX_FLOWS} flows and {MAX_BYTES // 1000} KB."
)


def layout() -> html.Details:
    text = html.Textarea(
        id="editor-text",
        spellCheck="false",
        wrap="off",
        **controls.attributes(aria_label="Model file"),
    )
    buttons = [
        controls.button(
            "Apply model", "apply-model", className="button primary", title="Ctrl+Enter"
        ),
        controls.button("Discard my edits", "discard-draft", id="editor-discard", hidden=True),
        controls.button("Save model file", "save-model"),
        controls.button("Open model file…", "pick-file", "open-model", 4 * MAX_BYTES),
    ]
    return html.Details(
        [
            html.Summary("Edit this model, or write your own"),
            html.P(_HELP, className="caption"),
            html.Div(
                [html.Pre(id="editor-lines", **controls.attributes(aria_hidden="true")), text],
                className="editor",
            ),
            html.P(id="editor-error", className="reading", role="alert"),
            html.P(id="editor-notes", className="warning lines", role="status"),
            html.Div(buttons, className="buttons"),
            html.P(" ".join(library.extra()[1]), className="reading fault"),
        ],
        id="editor",
        className="card",
    )


def _carried_over(old: Scenario, model: Model) -> Scenario:
    """After an edit, the user's values stay unless the edit changed their defaults."""
    before, scenario = Scenario.of(old.model), Scenario.of(model)
    shared = sum(rate in model.written_rates for rate in old.model.written_rates)
    if shared < 0.6 * len(old.model.written_rates):
        return Scenario.of(model, model.presets[0])
    changes = [
        {"parameters": {n: v}}
        for n, v in old.values.items()
        if scenario.values.get(n) == before.values[n]
    ]
    changes += [
        {"initial": {n: v}}
        for n, v in old.starting.items()
        if scenario.starting.get(n) == before.starting[n]
    ]
    for change in changes:
        with suppress(InputError):  # the edit may have made the value impossible
            scenario = scenario.changed(change.get("parameters"), change.get("initial"))
    for measure in old.interventions:
        with suppress(InputError):
            scenario = with_added(scenario, measure)
    return scenario.changed(days=old.days) if scenario.days == before.days else scenario


def _apply(workspace: Workspace, action: Action) -> Workspace:
    scenario = _carried_over(workspace.scenario, library.from_source(action.text))
    return replace(workspace.with_scenario(scenario), preset_name="")


def _draw(page: Page) -> Updates:
    refusal = page.refused.get("editor")
    line = re.search(r"(?:^Line|at line) (\d+)", refusal.message) if refusal else None
    source = {
        "text": library.as_template(page.model),
        "line": int(line[1]) if line else 0 if refusal else None,
    }
    words = f"{refusal.message} The last good model is still in use." if refusal else ""
    return {
        "editor-text": {"source": source},
        "editor-error": {"text": words},
        "editor-notes": {"text": "\n".join(page.model.role_notes)},
    }


PART = Part(
    panels=[Panel("editor", _draw, lambda page: (page.model, page.refused.get("editor")))],
    actions={
        "apply-model": Handler(_apply, any_model=True, refused_in_place=True),
        "forget-refusal": lambda workspace, _: workspace,
    },
    queries={"decode": lambda _, action: {"text": folders.read_text(action.upload)}},
)
