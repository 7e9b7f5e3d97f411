"""Links: the whole workspace in the part of the address after the #."""

from components.state.workspace import Workspace
from simulation.exchange import links


def to_link(workspace: Workspace) -> str:
    return links.pack(workspace.to_data())


def from_link(fragment: str) -> Workspace:
    return Workspace.from_data(links.unpack(fragment))
