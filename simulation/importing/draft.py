"""What a reader has found, and the model file that is made of it."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy
import tomlkit
from sympy import Expr, Symbol

from models import library
from models.errors import InputError, quoted
from models.flows import Flows
from models.matching import terms_of
from models.model import Model
from models.runtime.time_limits import interruptible
from models.schema import INFECTED, ModelFile
from simulation.cached_runs import cached_run
from simulation.importing.guessed_roles import guess_roles
from simulation.importing.printing import written
from simulation.scenario import Intervention, Scenario
from simulation.system import SolveError, System

NO_VALUE = "No value was given."
SECONDS = 4.0
Flow = tuple[str | None, str | None, Expr]
_PLACEHOLDER = 0.1
_SWITCH = re.compile("dummy|trigger|switch|flag|phase|^initial|_init", re.I)


@dataclass(frozen=True)
class Imported:
    """`guesses` are sentences on all that the source did not say."""

    scenario: Scenario
    guesses: tuple[str, ...]


@dataclass
class Draft:
    """A value is None where the source has none. `from_equations` says that flows were matched."""

    name: str
    initial: dict[str, float | None] = field(default_factory=dict)
    parameters: dict[str, float | None] = field(default_factory=dict)
    definitions: dict[str, Expr] = field(default_factory=dict)
    flows: list[Flow] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    constants: set[str] = field(default_factory=set)
    interventions: list[Intervention] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    from_equations: bool = False
    # N has not been defined. Until the roles are known, it is the compartments that rates use.
    total_guessed: bool = False
    population: float | None = None

    def needed(self) -> set[str]:
        """The names that the flows use, directly or through definitions."""
        found: set[str] = set()
        waiting = [rate for _, _, rate in self.flows]
        while waiting:
            names = {symbol.name for symbol in waiting.pop().free_symbols} - found
            found |= names
            waiting += [self.definitions[name] for name in names & self.definitions.keys()]
        return found


def finished(draft: Draft) -> Imported:
    if len(draft.initial) < 2:
        raise InputError(
            "A model needs at least two compartments, the susceptible and the infectious."
        )
    needed = draft.needed()
    draft.parameters = {n: v for n, v in draft.parameters.items() if n in needed}
    draft.definitions = {n: v for n, v in draft.definitions.items() if n in needed}
    measures = tuple(m for m in draft.interventions if m.parameter in needed)
    with interruptible(SECONDS):
        roles = guess_roles(Flows(ModelFile.read(_data(draft, {}, set()))), draft.notes)
        deaths = _loose_ends(draft, roles)
        _fill_in(draft, roles)
        model = Model(_text(_data(draft, roles, deaths)))
        roles = {
            name: "confined" if i in model.confined else model.roles[i]
            for i, name in enumerate(model.compartments)
        }
        if draft.total_guessed and "N" in needed:
            living = [model.compartments[i] for i in model.living]
            draft.definitions["N"] = sympy.Add(*map(Symbol, living))
            draft.notes.append(f"N was not given, and is taken as {' + '.join(living)}.")
        draft.constants |= _without_effect(Scenario.of(model), measures)
    model = library.from_source(_text(_data(draft, roles, deaths)))
    listed = ", ".join(
        f"{name} {role.replace('confined', 'protected and confined')}"
        for name, role in roles.items()
    )
    last = max((measure.start for measure in measures), default=0)
    scenario = replace(Scenario.of(model), interventions=measures)
    return Imported(_solvable(scenario, last), (f"Roles were guessed: {listed}.", *draft.notes))


def _solvable(scenario: Scenario, last_change: float) -> Scenario:
    """A model that was made for a few weeks may have no solution for a year."""
    for days in (min(max(365, round(1.2 * last_change)), 3650), 100):
        with suppress(SolveError):
            return cached_run(scenario.changed(days=days)).scenario
    return cached_run(scenario.changed(days=20)).scenario


def _fill_in(draft: Draft, roles: dict[str, str]) -> None:
    if missing := [name for name, value in draft.parameters.items() if value is None]:
        draft.notes.append(
            f"No value was given for {', '.join(missing)}. Each is {_PLACEHOLDER} until you set it."
        )
    missing = [name for name, value in draft.initial.items() if value is None]
    given = sum(filter(None, draft.initial.values()))
    # Without N, rates of an ordinary size are meant for proportions.
    ordinary = (
        all((value or 1) > 0.01 for value in draft.parameters.values())
        and "N" not in draft.needed()
    )
    shares = 0 < given < 1 or (not given and ordinary)
    total = draft.parameters.get("N") or draft.population or (1 if shares else 1000)
    seeded = any(draft.initial[name] for name, role in roles.items() if role in INFECTED)
    for name in sorted(missing, key=lambda name: roles[name] == "susceptible"):
        so_far = sum(filter(None, draft.initial.values()))
        if roles[name] == "susceptible":
            draft.initial[name] = total - so_far if total > so_far else total
        else:
            first = roles[name] == "infectious" and not seeded
            draft.initial[name], seeded = min(total / 1000, 1) * first, seeded or first
    if missing:
        values = ", ".join(f"{name} = {draft.initial[name]:g}" for name in missing)
        draft.notes.append(f"Starting values were missing, and are taken as {values}.")


def _loose_ends(draft: Draft, roles: dict[str, str]) -> set[Flow]:
    """Parts each exit from the population into natural death and the rest. Returns the deaths."""
    people = [Symbol(name) for name, role in roles.items() if role not in ("tally", "dead")]

    def terms(rate: Expr) -> list[Expr]:
        return terms_of(rate, lambda total: total.is_Add and total.as_coeff_Add()[0] == 0)

    natural = {
        term / Symbol(a)
        for a, b, rate in draft.flows
        if a and not b and roles[a] == "susceptible"
        for term in terms(rate)
    }
    flows: list[Flow] = []
    deaths, recovers = set(), "removed" in roles.values()
    for a, b, rate in draft.flows:
        usual = [term for term in terms(rate) if a and not b and term / Symbol(a) in natural]
        rest = sympy.Add(*(term for term in terms(rate) if term not in usual))
        if not a or b or rest == 0 or roles[a] in ("reservoir", "vector"):
            flows.append((a, b, rate))
            if (
                draft.from_equations
                and b
                and not a
                and roles[b] in (*INFECTED, "removed")
                and rate.has(*people)
            ):
                draft.notes.append(
                    f"{quoted(written(rate))} arrives in {b} and leaves no equation. Check for a"
                    " misprint."
                )
            continue
        flows += [(a, None, sympy.Add(*usual)), (a, None, rest)] if usual else [(a, None, rate)]
        dies = roles[a] in INFECTED and recovers and "dead" not in roles.values()
        deaths |= {flows[-1]} if dies else set()
        if draft.from_equations or dies:
            taken = "deaths from the disease" if dies else "leaving the population"
            draft.notes.append(
                f"{quoted(written(flows[-1][2]))} leaves {a} and arrives nowhere. It is taken as"
                f" {taken}{'; if it is not, check for a misprint' * draft.from_equations}."
            )
    draft.flows = flows
    buried = {
        name
        for name, role in roles.items()
        if role == "removed"
        and re.search("dead|death|deceas|extinct", f"{name} {draft.labels.get(name)}", re.I)
    }
    return deaths | {
        flow for flow in flows if flow[0] and flow[1] in buried and roles[flow[0]] in INFECTED
    }


def _without_effect(scenario: Scenario, measures: tuple[Intervention, ...]) -> set[str]:
    """Switches, and the parameters that they have switched off."""
    model, planned = scenario.model, replace(scenario, interventions=measures)
    state = np.sqrt(np.arange(2.0, len(model.state) + 2)) * (sum(scenario.initial) or 1) / 10
    idle = set(model.parameters)
    for start, end, values in planned.periods()[:8]:

        def rates(
            parameters: Any, during: tuple[float, float] = ((start + end) / 2, end)
        ) -> list[float]:
            with suppress(SolveError):
                return System(model, parameters, during=during).rate_list(state.tolist())
            return []

        usual = rates(values)
        for place, name in enumerate(model.parameters):
            nudged = [*values[:place], values[place] * 1.01 + 1e-3, *values[place + 1 :]]
            idle -= {name} if name in idle and rates(nudged) != usual else set()
    switches = {n for n, v in scenario.values.items() if v in (0, 1) and _SWITCH.search(n)}
    # A rate of 0 also hides the parameters beside it, and a few of those do no harm.
    return switches | (idle if len(idle) > 4 else set())


def _data(draft: Draft, roles: dict[str, str], deaths: set[Flow]) -> dict[str, Any]:
    def labelled(name: str) -> dict[str, Any]:
        label = " ".join((draft.labels.get(name) or name).replace("_", " ").split())[:100]
        twins = [n for n in draft.initial if draft.labels.get(n) == draft.labels.get(name)]
        label = name.replace("_", " ") if name in twins and len(twins) > 1 else label
        return {"label": label} if label != name and len(label) > 5 else {}

    compartments = {
        name: labelled(name)
        | {
            "role": roles.get(name, "removed").replace("confined", "protected"),
            "initial": value or 0,
        }
        | ({"confined": True} if roles.get(name) == "confined" else {})
        for name, value in draft.initial.items()
    }
    parameters = {}
    for name, value in draft.parameters.items():
        entry = labelled(name) | {"value": _PLACEHOLDER if value is None else value}
        lowest = min(
            [entry["value"], *(m.strength for m in draft.interventions if m.parameter == name)]
        )
        entry |= {"min": max(4 * lowest, -1e12)} if lowest < 0 else {}
        entry |= {"group": "constant"} if name in draft.constants and value is not None else {}
        parameters[name] = entry | ({"assumed": True, "note": NO_VALUE} if value is None else {})
    flows = [
        {key: end for key, end in zip(("from", "to"), flow, strict=False) if end}
        | {"rate": written(flow[2])}
        | ({"death": True} if flow in deaths else {})
        for flow in draft.flows
    ]
    return {
        "format": 1,
        "name": " ".join(draft.name.split())[:110],
        "compartments": compartments,
        "parameters": parameters,
        "definitions": {name: written(meaning) for name, meaning in draft.definitions.items()},
        "flows": flows,
    }


def _text(data: dict[str, Any]) -> str:
    """With one line for each compartment and parameter."""
    for table in ("compartments", "parameters"):
        for name, entry in data[table].items():
            data[table][name] = tomlkit.inline_table()
            data[table][name].update(entry)
    return tomlkit.dumps({key: value for key, value in data.items() if value})
