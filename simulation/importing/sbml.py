"""Reading SBML Level 2 or 3. What cannot be run as the file means it is refused by name."""

import math
import re
from collections import defaultdict
from xml.etree.ElementTree import Element

import sympy
from sympy import Expr, Symbol

from models.checks import MAX_NAME_LENGTH
from models.errors import InputError, quoted
from models.formulas.arithmetic import FLOATS
from models.formulas.expression import NAME, constant
from models.formulas.functions import Below, Both, Comparison
from models.formulas.program import Program
from simulation.importing.draft import Draft, Flow
from simulation.importing.equations import flows_of
from simulation.importing.mathml import TIME, MathML, unsupported
from simulation.scenario import Intervention

_REFUSED = {
    ".//algebraicRule": "an algebraic rule",
    ".//stoichiometryMath": "a stoichiometry that is a formula",
    ".//reaction[@fast='true']": "a fast reaction",
    ".//species[@conversionFactor]": "a conversion factor",
    ".[@conversionFactor]": "a conversion factor",
    "listOfSubmodels": "submodels",
}
_SECONDS = {
    1: "second",
    60: "minute",
    3600: "hour",
    604_800: "week",
    2_600_000: "month",
    31_550_000: "year",
}


def read_sbml(root: Element) -> Draft:
    model = root.find("model")
    if root.tag != "sbml" or model is None:
        raise InputError("This XML holds no SBML model.")
    if root.get("level") not in ("2", "3"):
        raise unsupported(f"SBML Level {quoted(root.get('level'))}")
    for key, value in root.attrib.items():
        package = key.split("/")[-2] if key.count("/") > 1 else key
        if key.endswith(" required") and (value == "true" or package == "fbc"):
            raise unsupported(f"the package {quoted(package)}")
    for path, feature in _REFUSED.items():
        if model.find(path) is not None:
            raise unsupported(feature)
    return _Reader(model).read()


def _number(element: Element, *keys: str) -> float | None:
    for text in filter(None, map(element.get, keys)):
        try:
            return None if math.isnan(value := float(text)) else float(constant(value))
        except (ValueError, OverflowError):
            raise InputError(f"{quoted(text)} in the SBML file is not a usable number.") from None
    return None


class _Reader:
    """A species is taken as formulas mean it: as a concentration, unless it is marked."""

    def __init__(self, model: Element) -> None:
        self.model = model
        self.draft = Draft(model.get("name") or model.get("id") or "SBML model")
        self.elements = {
            element.get("id", ""): element
            for path in ("listOfSpecies/*", "listOfParameters/*", "listOfCompartments/*")
            for element in model.findall(path)
            if element.tag not in ("notes", "annotation")
        }
        self.reactions = model.findall("listOfReactions/reaction")
        self.names: dict[str, str] = {}
        ids = [*self.elements, *(reaction.get("id", "") for reaction in self.reactions)]
        for id in sorted(ids, key=lambda id: not re.fullmatch(NAME, id)):
            self.names[id] = self._unique(id)
        functions = {
            one.get("id", ""): found
            for one in model.findall("listOfFunctionDefinitions/*")
            if (found := one.find("math//lambda")) is not None
        }
        self.math = MathML(functions, {id: Symbol(name) for id, name in self.names.items()})
        self.assigned, self.rated = (
            self._formulas(f"listOfRules/{kind}Rule", "variable") for kind in ("assignment", "rate")
        )
        self.started = self._formulas("listOfInitialAssignments/initialAssignment", "symbol")
        self.changed = {self._name(one.get("variable")) for one in model.iter("eventAssignment")}
        self.given: dict[str, Expr | None] = {}
        self._at_start: dict[str, float | None] = {}

    def _unique(self, id: str) -> str:
        name = (
            re.sub(r"\W", "_", id).lstrip("_0123456789")[
                : MAX_NAME_LENGTH - (len(id) > MAX_NAME_LENGTH) * 4
            ]
            or "x"
        )
        taken = {"t", *self.names.values()}
        return next(
            n
            for n in (name, *(f"{name[:36]}_{k}" for k in range(2, len(taken) + 3)))
            if n not in taken
        )

    def _name(self, id: str | None) -> str:
        if id not in self.elements:
            raise unsupported(f"a change to {quoted(id)}, which is no species or parameter")
        return self.names[id]

    def _formulas(self, path: str, key: str) -> dict[str, Expr]:
        return {self._name(one.get(key)): self.math.of(one) for one in self.model.findall(path)}

    def read(self) -> Draft:
        draft = self.draft
        for id, element in self.elements.items():
            name = self.names[id]
            draft.labels[name] = re.sub(rf"\s*\({re.escape(id)}\)$", "", element.get("name", ""))
            self.given[name] = self._given(element)
            if element.tag == "compartment" and name in {
                *self.assigned,
                *self.rated,
                *self.changed,
            }:
                raise unsupported(f"a compartment, {quoted(id)}, whose size changes")
        laws = [self._law(reaction) for reaction in self.reactions]
        moves = [self._stoichiometry(reaction) for reaction in self.reactions]
        moved = {self.names[id] for move in moves for id in move}
        for name in self.given:
            if name in self.assigned and self.assigned[name].free_symbols:
                draft.definitions[name] = self.assigned[name]
            elif name in moved or name in self.rated:
                draft.initial[name] = self._start(name)
            elif (
                name in self.started
                and name not in self.changed
                and self.started[name].free_symbols
                and self._is_fixed(self.started[name], moved)
            ):
                draft.definitions[name] = self.started[name]
            else:
                draft.parameters[name] = self._start(name)
        self.assigned = {name: rule for name, rule in self.assigned.items() if rule.free_symbols}
        draft.constants = {
            self.names[id] for id, one in self.elements.items() if one.tag != "parameter"
        }
        flows = [
            flow for move, law in zip(moves, laws, strict=True) for flow in self._flows(move, law)
        ]
        self._simplify(flows)
        self._events()
        self._note_units()
        return draft

    def _size(self, species: Element) -> Expr:
        """What an amount is divided by to give the species' value in formulas."""
        place = self.elements.get(species.get("compartment", ""))
        if (
            place is None
            or species.get("hasOnlySubstanceUnits") in ("true", "1")
            or _number(place, "spatialDimensions") == 0
        ):
            return sympy.S.One
        return Symbol(self.names[place.get("id", "")])

    def _given(self, element: Element) -> Expr | None:
        value = _number(element, "value", "size", "initialAmount", "initialConcentration")
        if value is None:
            return sympy.S.One if element.tag == "compartment" else None
        if element.tag != "species":
            return constant(value)
        volume = Symbol(self._name(element.get("compartment")))
        return value * (1 if element.get("initialAmount") else volume) / self._size(element)

    def _start(self, name: str) -> float | None:
        if name not in self._at_start:
            self._at_start[name] = None
            formula = next(
                (
                    f[name]
                    for f in (self.assigned, self.started, self.given, self.draft.definitions)
                    if name in f
                ),
                None,
            )
            self._at_start[name] = None if formula is None else self._worked_out(formula, {})
        return self._at_start[name]

    def _worked_out(self, formula: Expr, values: dict[str, float]) -> float:
        symbols = sorted(formula.free_symbols, key=str)
        numbers = [values.get(s.name, 0.0 if s == TIME else self._start(s.name)) for s in symbols]
        if None in numbers:
            raise InputError(
                f"In the SBML file, {quoted(symbols[numbers.index(None)])} has no starting value."
            )
        try:
            return float(Program([formula], [], symbols).bind(numbers, FLOATS)([])[0])
        except (ArithmeticError, ValueError):
            raise InputError("In the SBML file, a starting value cannot be worked out.") from None

    def _inputs(self, formula: Expr) -> set[str]:
        """The names that it rests on, with assignment rules written out."""
        draft = Draft("", definitions=self.assigned, flows=[(None, None, formula)])
        return draft.needed() - self.assigned.keys()

    def _is_fixed(self, formula: Expr, moved: set[str]) -> bool:
        return self._inputs(formula).isdisjoint({"t", *moved, *self.rated, *self.changed})

    def _law(self, reaction: Element) -> Expr:
        law, own = reaction.find("kineticLaw"), {}
        if law is None:
            raise unsupported(f"a reaction, {quoted(reaction.get('id'))}, without a rate")
        for local in (*law.iter("parameter"), *law.iter("localParameter")):
            id = local.get("id", "")
            name = self._unique(f"{id}_{reaction.get('id')}" if id in self.names.values() else id)
            self.names[f"{reaction.get('id')} {id}"] = name
            self.given[name], own[id] = self._given(local), Symbol(name)
        rate = self.draft.definitions[self.names[reaction.get("id", "")]] = self.math.of(law, own)
        return rate

    def _stoichiometry(self, reaction: Element) -> dict[str, float]:
        net: dict[str, float] = defaultdict(float)
        for side, sign in (("Reactants", -1), ("Products", 1)):
            for one in reaction.findall(f"listOf{side}/speciesReference"):
                id, count = one.get("species", ""), _number(one, "stoichiometry")
                name, species = self._name(id), self.elements[id]
                fixed = {species.get("boundaryCondition"), species.get("constant")} & {"true", "1"}
                if not fixed and name not in self.assigned:
                    net[id] += sign * (1 if count is None else count)
        return {id: count for id, count in net.items() if count}

    def _flows(self, move: dict[str, float], law: Expr) -> list[Flow]:
        """Each loss goes to a gain of its own size, by preference one that people also leave."""
        changes = {
            self.names[id]: constant(count) / self._fixed_sizes(self._size(self.elements[id]))
            for id, count in move.items()
        }
        leaving = {
            self.names.get(one.get("species", ""))
            for one in self.model.iterfind(".//listOfReactants/*")
        }
        gains = sorted(
            (self.names[id] for id in move if move[id] > 0), key=lambda name: name not in leaving
        )
        flows: list[Flow] = []
        losses = [self.names[id] for id in move if move[id] < 0]
        if len(losses) == 1 and len(gains) > 1 and abs(sum(changes.values())) < 1e-12:
            return [(losses[0], name, changes[name] * law) for name in gains]
        for source in losses:
            target = next((name for name in gains if changes[name] == -changes[source]), None)
            gains = [name for name in gains if name != target]
            flows.append((source, target, -changes[source] * law))
        return flows + [(None, name, changes[name] * law) for name in gains]

    def _fixed_sizes(self, formula: Expr) -> Expr:
        places = [self.names[id] for id, one in self.elements.items() if one.tag == "compartment"]
        return formula.xreplace({Symbol(name): constant(self._start(name) or 1) for name in places})

    def _simplify(self, flows: list[Flow]) -> None:
        """Sizes become numbers, a name for another name goes, and rate rules are matched."""
        draft = self.draft
        aliases = {
            Symbol(name): meaning
            for name, meaning in draft.definitions.items()
            if meaning.is_Symbol
        }

        def simple(formula: Expr) -> Expr:
            for _ in range(4):
                formula = formula.xreplace(aliases)
            return self._fixed_sizes(formula)

        draft.definitions = {name: simple(meaning) for name, meaning in draft.definitions.items()}
        draft.flows = [(a, b, simple(rate)) for a, b, rate in flows if simple(rate) != 0]
        slopes = {name: simple(rate) for name, rate in self.rated.items()}
        if all(None in flow[:2] for flow in draft.flows):
            for a, b, rate in draft.flows:
                slopes[a or b or ""] = slopes.get(a or b or "", 0) + (-rate if a else rate)
            draft.flows = []
        draft.flows += flows_of(slopes, draft) if slopes else []
        for id, one in self.elements.items():
            if self.names[id] in draft.initial and self._fixed_sizes(self._size(one)) != 1:
                draft.notes.append(f"{quoted(id)} is a concentration, as in the file's formulas.")

    def _events(self) -> None:
        """An event at a fixed time that sets parameters is an intervention until the next one."""
        draft, needed = self.draft, self.draft.needed()
        events = {
            event: {
                self._name(one.get("variable")): self.math.of(one)
                for one in event.iter("eventAssignment")
            }
            for event in self.model.findall("listOfEvents/event")
        }
        for name in (
            name for changes in events.values() for name in changes if name in draft.initial
        ):
            raise unsupported(f"an event that changes the compartment {quoted(name)}")
        # What no rate uses may still be read by a later event.
        for changes in [*events.values()] * min(len(events), 5):
            needed = needed.union(
                *(self._inputs(f) for name, f in changes.items() if name in needed)
            )
        timed = [
            (days, changes)
            for event, changes in events.items()
            if changes.keys() & needed and (days := self._days(event))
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
                    formula = formula.xreplace(
                        {Symbol(n): rule for n, rule in self.assigned.items()}
                    )
                if any(s.name in {*draft.initial, *self.assigned} for s in formula.free_symbols):
                    raise unsupported(
                        f"an event that sets {quoted(name)} from the state of the run"
                    )
                if any(
                    read_on in steps.get(s.name, ())
                    for s in formula.free_symbols
                    if s.name not in changes
                ):
                    raise unsupported("events at one time that depend on each other")
                value = self._worked_out(formula, before | {"t": read_on})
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

    def _days(self, event: Element) -> tuple[float, float] | None:
        """When it takes effect, and when its values are worked out; None if never."""
        trigger, delay = event.find("trigger"), event.find("delay")
        if trigger is None:
            return None
        wait = sympy.S.Zero if delay is None else self.math.of(delay)
        if not self._is_fixed(wait, set(self.draft.initial)):
            raise unsupported("an event with a delay that changes")
        waiting, fixed = [self.math.of(trigger, condition=True)], set(self.draft.initial)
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
                or not self._is_fixed(sides[0], fixed)
            ):
                raise unsupported("an event whose trigger is not a fixed time")
            day = self._worked_out(sides[0], {})
            after += [(day, part.func is Below)] * (part.args[1] == TIME)
            until += [day] * (part.args[0] == TIME)
        day, strictly = max(after, default=(-1, False))
        if day == min(until):
            raise unsupported("an event that is triggered at one instant, with =")
        held_before = (day < 0 or (day == 0 and not strictly)) and trigger.get(
            "initialValue", "true"
        ) in ("true", "1")
        triggered = max(day, 0)
        due = triggered + self._worked_out(wait, {})
        lapses = trigger.get("persistent") in ("false", "0")
        if held_before or min(until) < (due if lapses else triggered):
            return None
        return due, due if event.get("useValuesFromTriggerTime") in ("false", "0") else triggered

    def _note_units(self) -> None:
        id = self.model.get("timeUnits", "time")
        units = [
            u
            for d in self.model.iter("unitDefinition")
            if d.get("id") == id
            for u in d.iter("unit")
        ]
        scale = min(max(_number(units[0], "scale") or 0, -30), 30) if units else 0
        seconds = (
            (_number(units[0], "multiplier") or 1) * 10**scale
            if units
            else 1
            if id == "second"
            else 86_400
        )
        if abs(seconds / 86_400 - 1) > 0.01:
            name = next(
                (f"{n}s" for s, n in _SECONDS.items() if abs(seconds / s - 1) < 0.03),
                f"units of {seconds:g} seconds",
            )
            self.draft.notes.append(
                f"The file counts time in {name}. One unit is read as a day here; the editor's"
                " time_unit can say otherwise."
            )
