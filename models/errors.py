"""The error that bad input raises, and help in wording it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Path = tuple[str | int, ...]


class InputError(ValueError):
    """Input that cannot be used. The message is written for the person who gave it.

    `path` is the fault's place in a file, and `name` the offending word there, if known.
    """

    def __init__(self, message: str, path: Path = (), name: str = "") -> None:
        super().__init__(message)
        self.path, self.name = path, name


def quoted(value: object) -> str:
    """A user's value, short enough to sit inside a message."""
    text = str(value).encode(errors="replace").decode()
    return f"“{text if len(text) <= 40 else text[:39] + '…'}”"


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the likeliest intended."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = get_close_matches(name[:80].casefold(), folded, n=1, cutoff=0.6)
    if close:
        remedy = f"Did you mean {quoted(folded[close[0]])}?"
    else:
        remedy = f"Choose from: {', '.join(names[:20])}." if names else "There are none."
    return InputError(f"Unknown {kind} {quoted(name)}. {remedy}", name=name)


@contextmanager
def in_place(place: str, *path: str | int) -> Iterator[None]:
    """Say where, in any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(
            f"In {place}: {error}" if place else str(error), path, error.name
        ) from None
