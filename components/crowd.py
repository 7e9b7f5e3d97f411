"""Sharing one worker between many people: the curves first, the side views in the time left.

Python threads take equal turns, so without this a bifurcation diagram would slow down every
slider that is moved while it is worked out.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from models.budget import pausing

# A worker's threads, and how many of them side views may take.
THREADS, PLACES = 8, 3
# A request that has taken this long is no slider step, and nothing waits for it any more.
_URGENT_SECONDS = 0.25
# Under a steady load something is always urgent, so a side view stops waiting after this long.
PATIENCE_SECONDS = 8.0


class Crowd:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._urgent: dict[int, float] = {}
        self._spare = 0

    @property
    def crowded(self) -> bool:
        """More side views are under way than one person can have asked for."""
        return self._spare > 1

    def watching(self, application: Callable[..., Any]) -> Callable[..., Any]:
        """The WSGI application, with each request urgent until it says that it is `spare`."""

        def watched(*arguments: Any) -> Any:
            with self._changed:
                self._urgent[threading.get_ident()] = time.monotonic() + _URGENT_SECONDS
            try:
                return application(*arguments)
            finally:
                self._relax()

        return watched

    def _relax(self) -> None:
        with self._changed:
            self._urgent.pop(threading.get_ident(), None)
            if not self._urgent:
                self._changed.notify_all()

    @contextmanager
    def spare(self) -> Iterator[bool]:
        """Work that pauses for anything urgent. Yields whether there was a place for it."""
        self._relax()
        with self._changed:
            admitted = self._spare < PLACES
            self._spare += admitted
        try:
            with pausing(partial(self._give_way, time.monotonic() + PATIENCE_SECONDS)):
                yield admitted
        finally:
            with self._changed:
                self._spare -= admitted

    def _give_way(self, until: float) -> None:
        while self._urgent:
            with self._changed:
                left = min(until, max(self._urgent.values(), default=0)) - time.monotonic()
                if left <= 0:
                    return
                self._changed.wait(left)
