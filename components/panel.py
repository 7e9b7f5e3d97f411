"""What a part of the page is: panels that draw a workspace, and actions that change it."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field

from components.workspace import View, Workspace
from models.documents import Document, Label, Number
from models.errors import InputError
from models.model import Model
from models.ranges import Range
from simulation import service

Updates = dict[str, dict[str, Any]]
"""New properties by component id. Besides Dash's own there are `text` and a chart's `figure`."""


class Screen(Document):
    dark: bool = False
    narrow: bool = False


class Refusal(Document):
    """What was typed into a box and why it cannot be used. It stays until the box changes."""

    text: str = Field(max_length=200)
    message: str = Field(max_length=1000)


class Point(Document):
    """Where a chart was clicked."""

    x: Number
    y: Number


class Action(Document):
    """Something the user did. `model` is the digest of the model then on screen."""

    type: Label
    name: Label = ""
    value: Any = None
    model: Label = ""

    @property
    def text(self) -> str:
        if not isinstance(self.value, str):
            raise InputError(f"The action “{self.type}” needs text.")
        return self.value


@dataclass(frozen=True)
class Page:
    workspace: Workspace
    screen: Screen = field(default_factory=Screen)
    refused: Mapping[str, Refusal] = field(default_factory=dict)

    @property
    def scenario(self) -> service.Scenario:
        return self.workspace.scenario

    @property
    def model(self) -> Model:
        return self.workspace.model

    @property
    def view(self) -> View:
        return self.workspace.view

    @property
    def run(self) -> service.Run:
        return service.run(self.scenario)


@dataclass(frozen=True)
class Panel:
    """Drawn when its tab is showing and what it `depends` on has changed (always, for None).

    The live lane answers every step of a drag. The slow lane follows a few times a second.
    """

    name: str
    draw: Callable[[Page], Updates]
    depends: Callable[[Page], object] | None = None
    tab: str | None = None
    lane: Literal["live", "slow"] = "live"


@dataclass(frozen=True)
class Quantity:
    """A number that the user can type and, if it has a `slider` range, drag."""

    key: str
    label: str
    value: float | None
    set: Callable[[Any], Workspace]
    slider: Range | None = None
    count: bool = False
    optional: bool = False
    reading: str = ""


@dataclass(frozen=True)
class Part:
    """One module's share of the page."""

    panels: Iterable[Panel] = ()
    actions: Mapping[str, Callable[[Workspace, Action], Workspace]] = field(default_factory=dict)
    quantities: Callable[[Workspace], Iterable[Quantity]] = lambda workspace: ()


def control(action: str, name: str = "") -> dict[str, str]:
    """The id of a Mantine control whose changes become actions."""
    return {"control": action, "name": name}


def address(action: str, name: str = "") -> str:
    """A control's id as a key of `Updates`, spelled as Dash spells it."""
    return json.dumps(control(action, name), separators=(",", ":"), ensure_ascii=False)
