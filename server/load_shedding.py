"""Load shedding in one worker: the curves first, the side views in the time left.

Python threads take equal turns, so without this a bifurcation diagram would slow down every
slider that is moved while it is worked out.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from models.runtime.time_limits import at_checkpoints

# A worker's threads, and how many of them side views may take.
THREADS, SIDE_VIEW_THREADS = 24, 16
# Side views take turns, which is quicker than all at once. A long one holds others up only so long.
_TURN_SECONDS = 0.5
# A request that has taken this long is no slider step, and nothing waits for it any more.
_URGENT_SECONDS = 0.25
# Under a steady load something is always urgent, so a side view stops waiting after this long.
LONGEST_WAIT_SECONDS = 8.0
# A step that the browser has previewed can wait too, but its user's next action waits behind it.
BRIEF_WAIT_SECONDS = 0.25
_RECENT, _RECENT_SECONDS = 20, 2.5


class LoadShedder:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._urgent: dict[int, float] = {}
        self._side_views = 0
        self._turn = threading.Lock()
        self._recent: deque[float] = deque([-math.inf] * _RECENT, _RECENT)

    @property
    def overloaded(self) -> bool:
        """More side views are under way, or were of late, than a few people can have asked for."""
        return self._side_views > 1 or time.monotonic() - self._recent[0] < _RECENT_SECONDS

    def tracking(self, application: Callable[..., Any]) -> Callable[..., Any]:
        """The WSGI application, with each request urgent until it asks for `low_priority`."""

        def tracked(*arguments: Any) -> Any:
            with self._changed:
                self._urgent[threading.get_ident()] = time.monotonic() + _URGENT_SECONDS
            try:
                return application(*arguments)
            finally:
                self._end_urgency()

        return tracked

    def _end_urgency(self) -> None:
        with self._changed:
            self._urgent.pop(threading.get_ident(), None)
            if not self._urgent:
                self._changed.notify_all()

    @contextmanager
    def low_priority(self, patience: float | None = None) -> Iterator[bool]:
        """Work that pauses for anything urgent. Yields whether there was a place for it."""
        self._end_urgency()
        with self._changed:
            admitted = self._side_views < SIDE_VIEW_THREADS
            self._side_views += admitted
            self._recent.append(time.monotonic())
        in_turn = admitted and self._turn.acquire(timeout=_TURN_SECONDS)
        try:
            until = time.monotonic() + (patience or LONGEST_WAIT_SECONDS)
            with at_checkpoints(partial(self._wait_for_urgent, until)):
                yield admitted
        finally:
            if in_turn:
                self._turn.release()
            with self._changed:
                self._side_views -= admitted

    def _wait_for_urgent(self, until: float) -> None:
        while self._urgent:
            with self._changed:
                left = min(until, max(self._urgent.values(), default=0)) - time.monotonic()
                if left <= 0:
                    return
                self._changed.wait(left)
