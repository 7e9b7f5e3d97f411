"""Sharing one worker between many people: the curves first, the side views in the time left.

Python threads take equal turns, so without this a bifurcation diagram would slow down every
slider that is moved while it is worked out.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from models.budget import pausing

PLACES = 4
# A request that has taken this long is no slider step, and nothing waits for it any more.
_URGENT_SECONDS = 0.25


class Crowd:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._urgent: dict[int, float] = {}
        self._spare = 0

    @property
    def crowded(self) -> bool:
        """More side views are under way than one person can have asked for."""
        return self._spare > 1

    @contextmanager
    def urgent(self) -> Iterator[None]:
        with self._changed:
            self._urgent[threading.get_ident()] = time.monotonic() + _URGENT_SECONDS
        try:
            yield
        finally:
            with self._changed:
                del self._urgent[threading.get_ident()]
                if not self._urgent:
                    self._changed.notify_all()

    @contextmanager
    def spare(self) -> Iterator[bool]:
        """Work that pauses for anything urgent. Yields whether there was a place for it."""
        with self._changed:
            admitted = self._spare < PLACES
            self._spare += admitted
        try:
            with pausing(self._give_way):
                yield admitted
        finally:
            with self._changed:
                self._spare -= admitted

    def _give_way(self) -> None:
        while self._urgent:
            with self._changed:
                left = max(self._urgent.values(), default=0) - time.monotonic()
                if left <= 0:
                    return
                self._changed.wait(left)
