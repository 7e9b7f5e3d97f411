"""What R0 and the equilibria mean, in plain words."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simulation.equilibria.analysis import Analysis
from simulation.equilibria.effective import effective_r
from simulation.run import Run

_START = "R₀ is for the starting population with everyone susceptible{unless}."
_NO_REST = {
    "closed": f"The population keeps its size, and any size could be free of the disease. {_START}",
    "growing": (
        f"Births outrun deaths, so the population grows without limit and never rests. {_START}"
    ),
    "dwindling": f"Deaths outrun births, so the population dwindles to nobody. {_START}",
    "draining": (
        "The susceptible leave for good and no births replace them, so in the end nobody can "
        f"be infected. {_START}"
    ),
    "empty": "Nobody is there at the start. R₀ is for a wholly susceptible population.",
    "imported": (
        "Cases arrive from outside even when nobody is infected, so there is no disease-free "
        "state and no R₀."
    ),
}


@dataclass(frozen=True)
class Verdict:
    tone: Literal["spreads", "fades", "unsettled"]
    headline: str
    sentence: str


def verdict(analysis: Analysis) -> Verdict:
    r0 = analysis.r0
    if r0 is None:
        return Verdict("unsettled", "Cases keep arriving", _NO_REST["imported"])
    if analysis.finite_r0 is None:
        return Verdict(
            "spreads",
            "The disease spreads",
            "Some of the infectious never stop being so, and infect others without end: "
            "R₀ has no finite value.",
        )
    if r0 > 1 and not analysis.at_threshold:
        return Verdict(
            "spreads", "The disease spreads", "Each early case infects more than one other person."
        )
    if any(equilibrium.stable for equilibrium in analysis.endemic):
        return Verdict(
            "unsettled",
            "It can still persist",
            "A few cases fade, but a large enough outbreak keeps itself going: "
            "here, bringing R₀ below 1 is not enough.",
        )
    if analysis.at_threshold:
        return Verdict(
            "unsettled",
            "On the threshold",
            "R₀ is exactly 1: each case just replaces itself, and the smallest change tips it.",
        )
    if r0 == 0:
        return Verdict(
            "fades", "It cannot spread", "No chain of infection is possible, so R₀ is 0."
        )
    if effective_r(analysis, analysis.initial[:, None])[0] > 1:
        return Verdict(
            "fades",
            "It dies out in the end",
            "Each case will infect fewer than one other person, but not at first: "
            "the population starts with more susceptible people than it keeps.",
        )
    return Verdict(
        "fades", "The disease dies out", "Each case infects fewer than one other person."
    )


def notes(run: Run) -> list[str]:
    """A sentence for each unusual thing about the setting, on what holds in it."""
    analysis, model = run.analysis, run.model
    found = []
    if (
        analysis.r0 is not None
        and not analysis.initial[model.infected].any()
        and not run.outcomes["infections"]
    ):
        found.append("Nobody is infected at the start, so no outbreak begins, whatever R₀ is.")
    if analysis.free.kind in _NO_REST:
        unless = ", except the protected" if model.with_role("protected") else ""
        found.append(_NO_REST[analysis.free.kind].format(unless=unless))
    if analysis.r0 in (0, np.inf) or analysis.at_threshold:
        found.append(verdict(analysis).sentence)
    return found + _stopped_flows(analysis)


def _stopped_flows(analysis: Analysis) -> list[str]:
    model = analysis.system.model
    running = analysis.system.running(frozenset(model.living))
    used = {model.ends[flow] for flow in running}
    moves = []
    for flow, (source, target) in enumerate(model.ends):
        if flow in running:
            continue
        if flow in model.deaths and source is not None:
            moves.append(f"dies of the disease while {model.label(model.compartments[source])}")
        elif (source, target) in used:
            continue
        elif source is None or target is None:
            moves.append("is born" if source is None else "dies of other causes")
        else:
            names = (model.label(model.compartments[end]) for end in (source, target))
            moves.append("moves from {} to {}".format(*names))
    moves = list(dict.fromkeys(moves))[:6]
    return [f"With a rate at 0, nobody {' and nobody '.join(moves)}."] if moves else []
