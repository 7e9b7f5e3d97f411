"""The programs that the solver integrates: how fast each compartment, or its logarithm, changes."""

from functools import lru_cache
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, Symbol

from models.formulas.program import Program

if TYPE_CHECKING:
    from models.model import Model

TOTALS = ("infections", "deaths", "quarantine_days", "admissions", "confined_days")

Indices = frozenset[int]


class Slopes:
    """Each program is for the `active` flows among the `occupied` compartments.

    It takes and gives the compartments, as logarithms where `logged`, and then any TOTALS.
    """

    def __init__(self, model: "Model") -> None:
        self.model = model
        self._cached = lru_cache(maxsize=12)(self._usual)
        self.in_a_lull = lru_cache(maxsize=4)(self._in_a_lull)

    def __call__(
        self, active: Indices, occupied: Indices, logged: Indices, totals: bool = True
    ) -> Program:
        return self._cached(active, occupied, logged, totals)

    def _usual(self, active: Indices, occupied: Indices, logged: Indices, totals: bool) -> Program:
        model, rates = self.model, self._rates(active, occupied)
        slopes = [
            model.net_flow(i, rates) / x if i in logged else model.net_flow(i, rates)
            for i, x in enumerate(model.state)
        ]
        tallies = self._totals(rates, occupied) if totals else []
        inputs = [*model.state, *(sympy.Dummy() for _ in tallies)]
        return Program(slopes + tallies, inputs, model.parameter_symbols, logged)

    def _in_a_lull(
        self, active: Indices, occupied: Indices, logged: Indices, totals: bool
    ) -> Program | None:
        """The same, but still right where the carriers are too few for a float.

        One carrier over another comes from the difference of their logarithms. Anywhere else they
        may underflow to 0, so this is None unless the rates are smooth there.
        """
        model, rates = self.model, self._rates(active, occupied)
        logs = {model.state[i]: sympy.Dummy() for i in sorted(logged)}
        carriers = [model.state[i] for i in model.carriers if i in logged]
        at_zero = [rate.xreplace(dict.fromkeys(carriers, sympy.S.Zero)) for rate in rates]
        if model.has_abrupt_rates or any(rate.has(sympy.nan, sympy.zoo) for rate in at_zero):
            return None
        slopes = []
        for i, x in enumerate(model.state):
            slope = model.net_flow(i, rates)
            if x in carriers:
                slope = _divided(slope, {c: sympy.exp(logs[c] - logs[x]) for c in carriers})
            elif i in logged:
                slope /= x
            if slope is None:
                return None
            slopes.append(slope)
        tallies = self._totals(rates, occupied) if totals else []
        inputs = [*(logs.get(x, x) for x in model.state), *(sympy.Dummy() for _ in tallies)]
        people = {x: sympy.exp(y) for x, y in logs.items()}
        outputs = [output.xreplace(people) for output in slopes + tallies]
        return Program(outputs, inputs, model.parameter_symbols)

    def _rates(self, active: Indices, occupied: Indices) -> list[Expr]:
        empty = {x: sympy.S.Zero for i, x in enumerate(self.model.state) if i not in occupied}
        return [
            rate.xreplace(empty) if flow in active else sympy.S.Zero
            for flow, rate in enumerate(self.model.scaled_rates)
        ]

    def _totals(self, rates: list[Expr], occupied: Indices) -> list[Expr]:
        model = self.model

        def person_days(rows: list[int]) -> Expr:
            return sympy.Add(*(model.state[i] for i in rows if i in occupied)) * model.unit.days

        return [
            sympy.Add(*(rates[flow] for flow in model.infections)),
            sympy.Add(*(rates[flow] for flow in model.deaths)),
            person_days(model.with_role("quarantined")),
            sympy.Add(*(rates[flow] for flow in model.admissions)),
            person_days(model.confined),
        ]


def _divided(rate: Expr, ratios: dict[Symbol, Expr]) -> Expr | None:
    """With one carrier in each term replaced by its ratio; None if a term has no such factor."""
    if rate.is_Add:
        terms = [_divided(term, ratios) for term in rate.args]
        return None if None in terms else sympy.Add(*terms)
    if rate.is_Mul:
        for n, factor in enumerate(rate.args):
            if (divided := _divided(factor, ratios)) is not None:
                return sympy.Mul(*rate.args[:n], divided, *rate.args[n + 1 :])
    return rate if rate == 0 else ratios.get(rate)
