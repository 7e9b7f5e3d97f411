"""A checked model file, with the equations that follow from its flows."""

import hashlib
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import numpy as np
import sympy
from sympy import Expr, Symbol

from models.checks import check_file
from models.errors import InputError, in_place, quoted, unknown
from models.formulas.derivatives import Gradients
from models.formulas.expression import names_in, parse
from models.formulas.program import Program
from models.runtime.lazy import cached_property
from models.schema import INFECTED, Flow, Group, Lyapunov, Preset, read_model_file

MAX_NAMES_IN_RATE = 2000
TOTALS = ("infections", "deaths", "quarantine_days", "admissions")


class Model:
    """Compartments, parameters and flows, each numbered in the order of the file.

    Compiled programs take one parameter more than the file lists: a factor on all
    transmission, normally 1, which lets R0 be varied in any model.
    """

    def __init__(self, text: str, id: str | None = None) -> None:
        self.id = id
        self.text = text
        self.digest = hashlib.blake2s(text.encode(errors="replace"), digest_size=8).hexdigest()
        self.file = file = read_model_file(text)
        check_file(file)
        self.compartments = tuple(file.compartments)
        self.parameters = tuple(file.parameters)
        self.state = [Symbol(name) for name in self.compartments]
        self._gradient = Gradients(self.state)
        self.contact_factor = sympy.Dummy("contact")
        self.parameter_symbols = [*map(Symbol, self.parameters), self.contact_factor]
        self.infected = self.with_role(*INFECTED)
        self.dead = self.with_role("dead")
        self.living = [i for i in range(len(self.state)) if i not in self.dead]
        self.ends: list[tuple[int | None, int | None]] = []
        self.written_rates: list[Expr] = []
        self.rates: list[Expr] = []
        self._read_flows()
        self.resting = [Symbol(f"{name}*") for name in self.compartments]
        self.lyapunov = list(map(self._read_lyapunov, file.lyapunov))
        self.slopes = lru_cache(maxsize=12)(self._slopes)
        self.connected = lru_cache(maxsize=32)(self._connected)

    def __repr__(self) -> str:
        return f"Model({self.id or 'custom'}, {self.digest})"

    def derive(self) -> None:
        """Do now the symbolic work that is otherwise done when first needed."""
        _ = self.rate_program, self.gradient_program, self.infectivity, self.lyapunov_programs
        everything = frozenset(range(len(self.ends))), frozenset(range(len(self.state)))
        self.slopes(*everything, frozenset(self.living))

    def with_role(self, *roles: str) -> list[int]:
        return [i for i, c in enumerate(self.file.compartments.values()) if c.role in roles]

    def label(self, name: str) -> str:
        entry = self.file.compartments.get(name) or self.file.parameters[name]
        return entry.label or name

    @cached_property
    def presets(self) -> tuple[Preset, ...]:
        return self.file.presets or (Preset(name="The file's values"),)

    @cached_property
    def stoichiometry(self) -> np.ndarray:
        """Compartments by flows: -1 where a flow leaves, 1 where it arrives."""
        matrix = np.zeros((len(self.state), len(self.ends)))
        for flow, (source, target) in enumerate(self.ends):
            for end, sign in ((source, -1), (target, 1)):
                if end is not None:
                    matrix[end, flow] = sign
        return matrix

    @cached_property
    def infections(self) -> list[int]:
        """The flows from an uninfected compartment to an infected one."""
        return [
            flow
            for flow, (source, target) in enumerate(self.ends)
            if target in self.infected and source is not None and source not in self.infected
        ]

    @cached_property
    def transmissions(self) -> list[int]:
        """The flows by which the infected infect others: F, and so not relapse or import."""
        infected = {self.state[i] for i in self.infected}
        return [
            flow
            for flow, (source, target) in enumerate(self.ends)
            if target in self.infected
            and source not in self.infected
            and self.rates[flow].free_symbols & infected
        ]

    @cached_property
    def next_generation_signs(self) -> tuple[np.ndarray, np.ndarray]:
        """The stoichiometry in two parts: arrivals by transmission, and all the rest."""
        arrivals = np.zeros_like(self.stoichiometry)
        arrivals[:, self.transmissions] = self.stoichiometry[:, self.transmissions] > 0
        return arrivals, self.stoichiometry - arrivals

    @cached_property
    def admissions(self) -> list[int]:
        """The flows into quarantine from outside it."""
        inside = self.with_role("quarantined")
        return [
            f
            for f, (source, target) in enumerate(self.ends)
            if target in inside and source not in inside
        ]

    @cached_property
    def deaths(self) -> list[int]:
        return [
            flow
            for flow, (_, target) in enumerate(self.ends)
            if self.file.flows[flow].death or target in self.dead
        ]

    @cached_property
    def populations(self) -> list[list[int]]:
        return self.connected(frozenset(range(len(self.ends))))

    def _connected(self, flows: frozenset[int]) -> list[list[int]]:
        """The living compartments, in the groups that `flows` join."""
        groups = {i: {i} for i in self.living}
        for flow in flows:
            source, target = self.ends[flow]
            if source in groups and target in groups and groups[source] is not groups[target]:
                merged = groups[source] | groups[target]
                groups.update(dict.fromkeys(merged, merged))
        return [sorted(group) for i, group in groups.items() if i == min(group)]

    @cached_property
    def rate_program(self) -> Program:
        return self.compile(self._scaled_rates)

    @cached_property
    def gradients(self) -> dict[tuple[int, int], Expr]:
        """The derivative of each flow's rate by each compartment that it depends on."""
        return {
            (flow, i): slope
            for flow, rate in enumerate(self._scaled_rates)
            for i, slope in self._gradient(rate).items()
        }

    @cached_property
    def gradient_program(self) -> Program:
        return self.compile(list(self.gradients.values()))

    @cached_property
    def gradient_places(self) -> np.ndarray:
        """Where the gradients go in a flattened matrix of flows by compartments."""
        return np.array([flow * len(self.state) + i for flow, i in self.gradients], dtype=int)

    @cached_property
    def infectivity(self) -> tuple[list[tuple[int, int]], Program]:
        """For each transmission and each infected compartment in it: infections per case.

        Denominators are held fixed. In beta S I / N, a case counts for what it transmits,
        not for its being one of the N.
        """
        places, weights = [], []
        for flow in self.transmissions:
            rate = self._scaled_rates[flow]
            held = {p: sympy.Dummy() for p in rate.atoms(sympy.Pow) if p.exp.is_negative}
            numerator = rate.xreplace(held)
            for i, slope in self._gradient(numerator).items():
                if i in self.infected:
                    places.append((flow, i))
                    weights.append(slope.xreplace({d: p for p, d in held.items()}))
        return places, self.compile(weights)

    @cached_property
    def lyapunov_programs(self) -> list[Program]:
        """Each function and its gradient. The equilibrium follows the parameters."""
        inputs = [*self.parameter_symbols, *self.resting]
        return [
            Program(
                [f, *(self._gradient(f).get(i, sympy.S.Zero) for i in range(len(self.state)))],
                self.state,
                inputs,
            )
            for f in self.lyapunov
        ]

    def compile(self, outputs: list[Expr]) -> Program:
        return Program(outputs, self.state, self.parameter_symbols)

    def net_flow(self, compartment: int, rates: list[Expr]) -> Expr:
        signs = self.stoichiometry[compartment]
        return sympy.Add(
            *(int(sign) * rate for sign, rate in zip(signs, rates, strict=True) if sign)
        )

    def written_terms(self, compartment: int) -> list[Expr]:
        """The terms of a compartment's equation as the file writes them, inflows first."""
        flows = zip(
            self.stoichiometry[compartment].astype(int).tolist(), self.written_rates, strict=True
        )
        return [sign * rate for sign, rate in sorted(flows, key=lambda flow: -flow[0]) if sign]

    def group(self, parameter: str) -> Group:
        """Where a parameter's control belongs: as declared, or by the flows that use it."""
        return self._groups[parameter]

    @cached_property
    def _groups(self) -> dict[str, Group]:
        used = [{symbol.name for symbol in rate.free_symbols} for rate in self.rates]
        return {
            name: (
                parameter.group or self._group([f for f, names in enumerate(used) if name in names])
            )
            for name, parameter in self.file.parameters.items()
        }

    def _group(self, flows: list[int]) -> Group:
        shielding = self.with_role("quarantined", "protected")
        if flows and all(self.ends[f][1] in shielding for f in flows):
            return "lever"
        if any(flow in self.transmissions for flow in flows):
            return "transmission"
        vital = any(None in self.ends[flow] and flow not in self.deaths for flow in flows)
        return "demography" if vital else "course"

    @cached_property
    def _scaled_rates(self) -> list[Expr]:
        return [
            self.contact_factor * rate if flow in self.transmissions else rate
            for flow, rate in enumerate(self.rates)
        ]

    def _slopes(
        self, active: frozenset[int], occupied: frozenset[int], logged: frozenset[int]
    ) -> Program:
        """The rate of change of each compartment (or of its logarithm), then of the TOTALS."""
        empty = {x: sympy.S.Zero for i, x in enumerate(self.state) if i not in occupied}
        rates = [
            rate.xreplace(empty) if flow in active else sympy.S.Zero
            for flow, rate in enumerate(self._scaled_rates)
        ]
        slopes = [
            self.net_flow(i, rates) / x if i in logged else self.net_flow(i, rates)
            for i, x in enumerate(self.state)
        ]
        totals = [
            sympy.Add(*(rates[flow] for flow in self.infections)),
            sympy.Add(*(rates[flow] for flow in self.deaths)),
            sympy.Add(*(self.state[i] for i in self.with_role("quarantined") if i in occupied)),
            sympy.Add(*(rates[flow] for flow in self.admissions)),
        ]
        inputs = [*self.state, *(sympy.Dummy() for _ in totals)]
        return Program(slopes + totals, inputs, self.parameter_symbols, logged)

    def _read_flows(self) -> None:
        definitions = self.file.definitions
        self.symbols = {n: Symbol(n) for n in (*self.compartments, *self.parameters, *definitions)}
        self.meanings: dict[str, Expr] = dict(self.symbols)
        self._sizes: dict[str, int] = {}
        self.definitions: dict[str, Expr] = {}
        uses = {
            n: [u for u in names_in(text) if u in definitions] for n, text in definitions.items()
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise InputError(
                f"These definitions go round in a circle: {circle}. Write one of them without the"
                " others.",
                ("definitions", error.args[1][0]),
            ) from None
        for name in order:
            with in_place(f"definition {quoted(name)}", "definitions", name):
                self._sizes[name] = self._size(definitions[name])
                self.definitions[name] = parse(definitions[name], self.symbols)
                self.meanings[name] = parse(definitions[name], self.meanings)
        for number, flow in enumerate(self.file.flows, 1):
            with in_place(f"flow {number} ({quoted(flow.rate)})", "flows", number - 1):
                self._read_flow(flow)

    def _read_flow(self, flow: Flow) -> None:
        for name in (flow.source, flow.target):
            if name is not None and name not in self.compartments:
                raise unknown("compartment", name, self.compartments)
        if flow.source == flow.target:
            raise InputError("A flow needs a “from”, a “to” or both, and they must differ.")
        source, target = (
            None if name is None else self.compartments.index(name)
            for name in (flow.source, flow.target)
        )
        self._size(flow.rate)
        rate = parse(flow.rate, self.meanings)
        if source in self.dead or any(self.state[i] in rate.free_symbols for i in self.dead):
            raise InputError(
                "A dead compartment is only a tally, so no flow can use it. Give it the role "
                "“removed” and mark the flows into it with death = true."
            )
        self.ends.append((source, target))
        self.written_rates.append(parse(flow.rate, self.symbols))
        self.rates.append(rate)
        self.compile([rate])  # refuses a rate with no real value while its line is known

    def _read_lyapunov(self, declared: Lyapunov) -> Expr:
        starred = {
            f"{name}_star": x for name, x in zip(self.compartments, self.resting, strict=True)
        }
        with in_place(
            f"Lyapunov function {quoted(declared.name)}",
            "lyapunov",
            self.file.lyapunov.index(declared),
        ):
            self._size(declared.expression)
            return parse(declared.expression, starred | self.meanings)

    def _size(self, formula: str) -> int:
        """Definitions that use each other twice double in size at every level."""
        size = sum(self._sizes.get(name, 1) for name in names_in(formula))
        if size > MAX_NAMES_IN_RATE:
            raise InputError(f"With definitions written out it has over {MAX_NAMES_IN_RATE} terms.")
        return size
