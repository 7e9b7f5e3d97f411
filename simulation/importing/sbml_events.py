"""SBML's timed events, read as interventions."""

import math
from collections import defaultdict
from xml.etree.ElementTree import Element

import sympy
from sympy import Symbol

from models.errors import quoted
from models.formulas.functions import Below, Both, Comparison
from simulation.importing.mathml import TIME, unsupported
from simulation.importing.sbml_values import SbmlValues
from simulation.scenario import Intervention


def read_events(sbml: SbmlValues) -> None:
    """An event at a fixed time that sets parameters is an intervention until the next one."""
    draft, needed = sbml.draft, sbml.draft.needed()
    events = {
        event: {
            sbml.name(one.get("variable")): sbml.math.of(one)
            for one in event.iter("eventAssignment")
        }
        for event in sbml.model.findall("listOfEvents/event")
    }
    for name in (name for changes in events.values() for name in changes if name in draft.initial):
        raise unsupported(f"an event that changes the compartment {quoted(name)}")
    # What no rate uses may still be read by a later event.
    for changes in [*events.values()] * min(len(events), 5):
        needed = needed.union(*(sbml.inputs(f) for name, f in changes.items() if name in needed))
    timed = [
        (days, changes)
        for event, changes in events.items()
        if changes.keys() & needed and (days := _days(sbml, event))
    ]
    steps: dict[str, dict[float, float]] = defaultdict(dict)
    for (day, read_on), changes in sorted(timed, key=lambda pair: pair[0]):
        before = {
            name: value
            for name, own in steps.items()
            for when, value in own.items()
            if when < read_on
        }
        for name in sorted(changes.keys() & needed):
            formula = changes[name]
            for _ in range(10):
                formula = formula.xreplace({Symbol(n): rule for n, rule in sbml.assigned.items()})
            if any(s.name in {*draft.initial, *sbml.assigned} for s in formula.free_symbols):
                raise unsupported(f"an event that sets {quoted(name)} from the state of the run")
            if any(
                read_on in steps.get(s.name, ())
                for s in formula.free_symbols
                if s.name not in changes
            ):
                raise unsupported("events at one time that depend on each other")
            value = sbml.worked_out(formula, before | {"t": read_on})
            if steps[name].setdefault(day, value) != value:
                raise unsupported(f"two events that set {quoted(name)} at the same time")
    draft.interventions = sorted(
        (
            Intervention(parameter=name, start=day, end=end, value=value)
            for name, own in steps.items()
            for (day, value), end in zip(own.items(), [*list(own)[1:], None], strict=True)
            if value != draft.parameters[name]
        ),
        key=lambda measure: measure.start,
    )
    if draft.interventions:
        draft.notes.append(
            f"The file's timed events became {len(draft.interventions)} interventions, with"
            " fixed days and values."
        )


def _days(sbml: SbmlValues, event: Element) -> tuple[float, float] | None:
    """When it takes effect, and when its values are worked out; None if never."""
    trigger, delay = event.find("trigger"), event.find("delay")
    if trigger is None:
        return None
    wait = sympy.S.Zero if delay is None else sbml.math.of(delay)
    if not sbml.is_fixed(wait, set(sbml.draft.initial)):
        raise unsupported("an event with a delay that changes")
    waiting, fixed = [sbml.math.of(trigger, condition=True)], set(sbml.draft.initial)
    after, until = [], [math.inf]
    while waiting:
        part = waiting.pop()
        if part.func is Both:
            waiting += part.args
            continue
        sides = [side for side in part.args if side != TIME]
        if (
            not isinstance(part, Comparison)
            or len(sides) != 1
            or not sbml.is_fixed(sides[0], fixed)
        ):
            raise unsupported("an event whose trigger is not a fixed time")
        day = sbml.worked_out(sides[0], {})
        after += [(day, part.func is Below)] * (part.args[1] == TIME)
        until += [day] * (part.args[0] == TIME)
    day, strictly = max(after, default=(-1, False))
    if day == min(until):
        raise unsupported("an event that is triggered at one instant, with =")
    held_before = (day < 0 or (day == 0 and not strictly)) and trigger.get(
        "initialValue", "true"
    ) in ("true", "1")
    triggered = max(day, 0)
    due = triggered + sbml.worked_out(wait, {})
    lapses = trigger.get("persistent") in ("false", "0")
    if held_before or min(until) < (due if lapses else triggered):
        return None
    return due, due if event.get("useValuesFromTriggerTime") in ("false", "0") else triggered
