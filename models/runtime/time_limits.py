"""Limits on processor time, since model text can come from anyone on a shared server."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from models.errors import InputError

_SOLVING = (
    "This takes too long to solve. Shorten the run, lower the fastest rates or simplify the model."
)
_deadline = ContextVar("deadline", default=(math.inf, _SOLVING))
_pause: ContextVar[Callable[[], None] | None] = ContextVar("pause", default=None)


class OutOfTimeError(InputError):
    pass


class _Interrupt(BaseException):
    """Not an Exception, so that no library's handler swallows it."""


class _Postponed(BaseException):
    """Not an Exception, so that nothing takes it for a result and keeps that."""


@contextmanager
def time_limit(seconds: float, message: str = _SOLVING) -> Iterator[None]:
    """Numerical code in the block calls `checkpoint`, which raises once the time is up."""
    token = _deadline.set(min(_deadline.get(), (time.thread_time() + seconds, message)))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def postponed_after(seconds: float) -> Iterator[None]:
    """For work that can be asked for again: once the time is up, the block is left in silence."""
    with suppress(_Postponed), time_limit(seconds, ""):
        yield


@contextmanager
def at_checkpoints(pause: Callable[[], None]) -> Iterator[None]:
    """In the block, `checkpoint` also calls `pause`, which may wait for more urgent work."""
    token = _pause.set(pause)
    try:
        yield
    finally:
        _pause.reset(token)


def checkpoint() -> None:
    if pause := _pause.get():
        pause()
    deadline, message = _deadline.get()
    if time.thread_time() > deadline:
        raise OutOfTimeError(message) if message else _Postponed


@contextmanager
def interruptible(seconds: float) -> Iterator[None]:
    """For SymPy, which cannot call `checkpoint`: a trace of this thread's calls reads the clock."""
    deadline, calls = time.thread_time() + seconds, 0

    def watch(*_: object) -> None:
        nonlocal calls
        calls += 1
        if not calls & 1023 and time.thread_time() > deadline:
            raise _Interrupt

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        yield
    except (_Interrupt, RecursionError):
        raise OutOfTimeError(
            "This model's formulas are too large or too deeply nested to work with. Simplify them."
        ) from None
    finally:
        sys.settrace(previous)
