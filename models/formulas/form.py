"""How far a model's rates are from linear, which decides how hard its equilibria are to find."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy
from sympy import Expr

from models.formulas.derivatives import Gradients

if TYPE_CHECKING:
    from models.model import Model


@dataclass(frozen=True)
class Form:
    """
    sources    how many compartments can be infected
    bilinear   linear flows, and infection by mass action or standard incidence
    concave    also, populations act on each other only by infection, each feels one force of it,
               and a carrier counts as a number or as a share of its own population. What a
               population passes on then rises with the force that it feels, ever more slowly.
    """

    sources: int
    bilinear: bool = False
    concave: bool = False


def form_of(model: "Model", gradient: Gradients) -> Form:
    people, sources = set(model.state), {model.ends[flow][0] for flow in model.transmissions}
    if not sources or None in sources or model.switches.of_state:
        return Form(len(sources))
    carriers = [model.state[i] for i in model.carriers]
    home = {i: {model.state[k] for k in group} for group in model.populations for i in group}
    concave = all(_has_one_force(model, group) for group in model.populations)
    for flow, ((source, target), rate) in enumerate(zip(model.ends, model.rates, strict=True)):
        if not (ends := {source, target}.intersection(model.dynamic)):
            continue
        if source is not None and source in sources and rate.has(*carriers):
            totals = {
                p: sympy.Dummy()
                for p in rate.atoms(sympy.Pow)
                if p.exp == -1 and people.issuperset(p.base.args)
            }
            slopes = gradient(rate.xreplace(totals))
            slopes = {i: slope for i, slope in slopes.items() if i in model.carriers}
            varying = people - {model.state[source]}
            concave &= flow in model.transmissions and all(
                total.free_symbols & people <= home[i]
                for i, slope in slopes.items()
                for total, held in totals.items()
                if slope.has(held)
            )
        else:
            slopes, varying = gradient(rate), people
            shedding = target in model.with_role("reservoir")
            concave &= shedding or rate.free_symbols & people <= home[ends.pop() or 0]
        if not all(slope.free_symbols.isdisjoint(varying) for slope in slopes.values()):
            return Form(len(sources))
    return Form(len(sources), True, concave)


def _has_one_force(model: "Model", population: list[int]) -> bool:
    """Whether infection takes from one compartment at most, in fixed shares if to several."""
    rates: dict[tuple[int | None, int | None], Expr] = {}
    for flow in model.transmissions:
        if model.ends[flow][0] in population:
            rates[model.ends[flow]] = rates.get(model.ends[flow], 0) + model.rates[flow]
    first = next(iter(rates.values()), None)
    return len({source for source, _ in rates}) <= 1 and not any(
        (rate / first).has(*model.state) for rate in rates.values()
    )
