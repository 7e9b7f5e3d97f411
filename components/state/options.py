"""View options: choices that change how a scenario is shown, and not the scenario itself.

A panel declares its own by subclassing `Options`. All are saved side by side in one `view` table,
so each needs a name of its own, and a default that lets older links open.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Protocol, Self, cast

from models.documents import Document
from models.errors import InputError, quoted, unknown
from models.model import Model
from models.runtime.cache import SizedCache

_owners: dict[str, type["Options"]] = {}


class Options(Document):
    """An empty name means the model's natural choice. A field's `title` names it if it is lost."""

    kept_for_another_model: ClassVar[tuple[str, ...]] = ()
    reset_by_a_preset: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: Any) -> None:
        for name in cls.model_fields:
            if _owners.setdefault(name, cls) is not cls:
                raise TypeError(f"The view option {name} is declared twice.")

    @classmethod
    def of(cls, workspace: "_Holder") -> Self:
        return cast(Self, workspace.options[cls])

    def check(self, model: Model) -> None:
        """Raise an `InputError` if an option cannot apply to this model."""

    def renumbered(self, places: Sequence[int | None]) -> Self:
        """After a change to the list of measures: `places` says where each has gone."""
        return self


AllOptions = Mapping[type[Options], Options]


class _Holder(Protocol):
    @property
    def options(self) -> AllOptions: ...


# Every request brings them, and they seldom differ from the last.
_read: SizedCache[str, AllOptions] = SizedCache(100, lambda _: 1)


def defaults() -> AllOptions:
    return {kind: kind() for kind in dict.fromkeys(_owners.values())}


def from_data(view: Mapping[str, object]) -> AllOptions:
    def read() -> AllOptions:
        return changed(defaults(), view)

    text = repr(view)
    return _read.get(text, read) if len(text) < 5000 else read()


def changed(options: AllOptions, changes: Mapping[str, object]) -> AllOptions:
    fields: dict[type[Options], dict[str, object]] = {}
    for key, value in changes.items():
        name = key.strip().lower()
        if name not in _owners:
            raise unknown("field", key, _owners)
        if name in fields.setdefault(_owners[name], {}):
            raise InputError(f"The field {quoted(name)} is given twice.")
        fields[_owners[name]][name] = value
    return {
        kind: kind.read(dict(old) | fields[kind]) if kind in fields else old
        for kind, old in options.items()
    }


def to_data(options: AllOptions) -> dict[str, Any]:
    """By name, so that a link does not depend on the order in which modules were loaded."""
    fields = (field for one in options.values() for field in one.model_dump(mode="json").items())
    return dict(sorted(fields))


def for_another_model(options: AllOptions) -> AllOptions:
    return {
        kind: kind.read({name: getattr(old, name) for name in kind.kept_for_another_model})
        for kind, old in options.items()
    }


def for_edited_model(
    options: AllOptions, model: Model, renamed: Mapping[str, str]
) -> tuple[AllOptions, list[str]]:
    """All that still applies, and the titles of the options that lost something."""
    kept, lost = dict(options), []
    for kind, old in options.items():
        values: dict[str, Any] = {}
        for name, value in old:
            listed = isinstance(value, tuple)
            usable = [
                item
                for one in (value if listed else [value])
                for item in _usable(kind, values, name, one, listed, model, renamed)
            ]
            if listed or usable:
                values[name] = tuple(usable) if listed else usable[0]
            if len(usable) < (len(value) if listed else 1) and (
                title := kind.model_fields[name].title
            ):
                lost.append(title)
        kept[kind] = kind.read(values)
    return kept, list(dict.fromkeys(lost))


def _usable(
    kind: type[Options],
    others: dict[str, Any],
    name: str,
    value: Any,
    listed: bool,
    model: Model,
    renamed: Mapping[str, str],
) -> list[Any]:
    """The value, or the value under its new name, or nothing."""
    first, *rest = value if isinstance(value, tuple) else [value]
    new = renamed.get(first, first) if isinstance(first, str) else first
    for candidate in (value, (new, *rest) if rest else new):
        with suppress(InputError):
            kind.read(others | {name: [candidate] if listed else candidate}).check(model)
            return [candidate]
    return []


def for_another_preset(options: AllOptions) -> AllOptions:
    return {
        kind: kind.read(old.model_dump(exclude=set(kind.reset_by_a_preset)))
        for kind, old in options.items()
    }


def check_names(kind: str, known: Collection[str], *names: str) -> None:
    for name in filter(None, names):
        if name not in known:
            raise unknown(kind, name, known)
