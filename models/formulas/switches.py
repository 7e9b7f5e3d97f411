"""Where rates have corners or jumps, and the parts of them that change with time alone."""

from collections.abc import Iterator, Sequence

from sympy import Expr, Symbol

from models.formulas.functions import SWITCHES
from models.formulas.program import SWITCH_TIME, TIME, Program


class Switches:
    """Each program is None if the rates have no such part.

    `of_state` and `of_time` give the two sides of each `min`, `max` and comparison in turn.
    """

    def __init__(
        self, rates: Sequence[Expr], state: Sequence[Symbol], parameters: Sequence[Symbol]
    ) -> None:
        self._state = state
        nodes = sorted({node for rate in rates for node in rate.atoms(*SWITCHES)}, key=str)
        by_state = [side for node in nodes if node.has(*state) for side in node.args]
        by_time = [
            side
            for node in nodes
            if node.has(TIME, SWITCH_TIME) and not node.has(*state)
            for side in node.args
        ]
        forcings = list(dict.fromkeys(part for rate in rates for part in self._forcings(rate)))
        self.of_state = Program(by_state, state, parameters) if by_state else None
        self.of_time = Program(by_time, [], parameters) if by_time else None
        self.forcings = Program(forcings, [], parameters) if forcings else None

    def _forcings(self, node: Expr) -> Iterator[Expr]:
        if TIME not in node.free_symbols:
            return
        if node.free_symbols.isdisjoint(self._state):
            yield node
        else:
            for part in node.args:
                yield from self._forcings(part)
