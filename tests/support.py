"""Short ways to build scenarios and models, and to drive the page without a browser."""

import json

from components.page import UPDATER
from components.state.panel import to_json
from components.state.updates import Request
from simulation import service


def scenario(model="seiqrd", days=None, initial=None, interventions=(), **parameters):
    source = {"source": model} if "\n" in model else model
    data = {"model": source, "parameters": parameters, "initial": initial or {}, "days": days}
    return service.scenario_from(data | {"interventions": list(interventions)})


def result(*arguments, times=None, **settings):
    return service.run_result(scenario(*arguments, **settings), times)


def model_text(compartments, parameters, flows, definitions=None, name="Test"):
    """`compartments` maps a name to (role, initial); a flow is (from, to, rate)."""
    lines = ["format = 1", f"name = {json.dumps(name)}", "[compartments]"]
    lines += [
        f'{n} = {{ role = "{role}", initial = {x} }}' for n, (role, x) in compartments.items()
    ]
    lines += ["[parameters]", *(f"{n} = {{ value = {v} }}" for n, v in parameters.items())]
    lines += ["[definitions]", *(f'{n} = "{text}"' for n, text in (definitions or {}).items())]
    for source, target, rate in flows:
        ends = [f'{key} = "{end}"' for key, end in (("from", source), ("to", target)) if end]
        lines += ["[[flows]]", *ends, f'rate = "{rate}"']
    return "\n".join(lines) + "\n"


def sir(
    infection="beta * S * I / N", recovery="gamma * I", extra=(), definitions=None, **parameters
):
    return model_text(
        {"S": ("susceptible", 990), "I": ("infectious", 10), "R": ("removed", 0)},
        {"beta": 0.3, "gamma": 0.1} | parameters,
        [("S", "I", infection), ("I", "R", recovery), *extra],
        {"N": "S + I + R"} | (definitions or {}),
    )


class Session:
    """What the browser does: keeps the state, sends actions, and collects what is drawn."""

    def __init__(self, **screen):
        self.kept = {"state": None, "refused": {}, "drawn": {}, "screen": screen}
        self.shown = {}
        self.send()

    def act(self, type, name="", value=None):
        return self.send({"type": type, "name": name, "value": value})

    def send(self, *actions):
        self.reply = self._ask(UPDATER.live, actions=actions)
        self.kept |= {key: self.reply[key] for key in ("state", "refused")}
        while wanted := {
            p: key for p, key in self.reply["wanted"].items() if self.kept["drawn"].get(p) != key
        }:
            self._ask(UPDATER.slow, wanted=wanted)
        return self

    def _ask(self, lane, **fields):
        reply = json.loads(to_json(lane(Request.read(self.kept | fields))))
        self.kept["drawn"] |= reply["drawn"]
        for panel in reply.get("idle", ()):
            self.kept["drawn"].pop(panel, None)
        for key, props in (item for updates in reply["updates"] for item in updates.items()):
            if "action" in props:
                self.send(props.pop("action"))
            shown = self.shown.setdefault(key, {})
            if "attributes" in props:
                props["attributes"] = shown.get("attributes", {}) | props["attributes"]
            shown.update(props)
        return reply

    def jobs(self):
        for panel, key in self.reply["jobs"].items():
            if self.kept["drawn"].get(panel) != key:
                self._ask(lambda request: UPDATER.job(request, lambda _: None), wanted={panel: key})
        return self

    def download(self, query):
        return UPDATER.query(Request.read(self.kept | {"actions": [{"type": query}]}))["download"][
            "text"
        ]

    @property
    def scenario(self):
        return self.kept["state"]

    def text(self, key):
        props = self.shown[key]
        return props["text"] if "text" in props else words(props["children"])

    def box(self, key):
        entry = self.shown[f"box:{key}"]["entry"]
        return entry["value"], entry["error"]

    def figure(self, name):
        figure = self.shown[f"{name}-chart"]["figure"]
        for trace in figure["data"]:
            if isinstance(trace.get("x"), int):
                trace["x"] = figure["data"][trace["x"]]["x"]
        return figure

    def trace(self, chart, name):
        return next(trace for trace in self.figure(chart)["data"] if trace.get("name") == name)


def words(node):
    """The text in a tree of components."""
    if isinstance(node, dict):
        return words(node["props"].get("children"))
    if isinstance(node, list):
        return " ".join(filter(None, map(words, node)))
    return "" if node is None else str(node).strip()
