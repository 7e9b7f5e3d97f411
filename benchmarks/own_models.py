"""First apply, and each slider update after it, for a model of 6 and one of 60 compartments."""

import itertools

from benchmarks.timing import medians
from components.page import UPDATER
from components.state.updates import Request
from tests.own_models import groups
from tests.support import Session

_serial = itertools.count()


def measure(text: str) -> list[float]:
    session = Session().act("apply-model", "editor", text)

    def live(action: dict[str, object]) -> None:
        assert not UPDATER.live(Request.read(session.kept | {"actions": [action]}))["refused"]

    return medians(
        lambda: live(
            {"type": "apply-model", "name": "editor", "value": f"{text}# {next(_serial)}"}
        ),
        lambda: live({"type": "slide", "name": "parameter:b", "value": 30 + next(_serial) % 100}),
        rounds=5,
    )


def main() -> None:
    small, large = measure(groups(2)), measure(groups(10, 4))
    for name, a, b in zip(("First apply", "Slider update"), small, large, strict=True):
        print(f"{name}: {a:.0f} ms with 6 compartments, {b:.0f} ms with 60 ({b / a:.1f} times)")


if __name__ == "__main__":
    main()
