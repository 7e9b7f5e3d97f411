"""A simulated student, who asks the server for what the page would ask, when it would."""

import gzip
import http.client
import random
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import orjson

Action = dict[str, object]
SLIDERS = ["sigma", "beta", "gamma", "theta"]
GAP = 0.6


class Student:
    """Opens the page at once."""

    def __init__(self, url: str, seed: int = 0) -> None:
        self.random, self.crowded, self.wanted = random.Random(seed), False, {}
        self.kept: dict[str, Any] = {"state": None, "refused": {}, "drawn": {}, "screen": {}}
        # Chromium sends both lanes down one connection, as long as they do not overlap.
        self.connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=40)
        self.change()

    def post(self, path: str, data: object) -> bytes:
        connection = self.connection
        headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
        reused = connection.sock is not None
        try:
            connection.request("POST", path, orjson.dumps(data), headers)
            response = connection.getresponse()
        except OSError as error:
            connection.close()
            if not reused or not isinstance(error, ConnectionError):
                raise
            return self.post(path, data)  # as a browser does if an idle connection was closed
        body = response.read()
        if response.status != 200:
            raise OSError(f"status {response.status}")
        return gzip.decompress(body) if response.getheader("Content-Encoding") else body

    def reply(self, lane: str, data: dict[str, Any]) -> bytes:
        return self.post(f"/_lane/{lane}", data)

    def ask(self, lane: str, **fields: object) -> Any:
        body = self.reply(lane, self.kept | fields)
        # A browser reads the drawings on its own processor, and not on the server's two.
        _, found, rest = body.rpartition(b'],"drawn":')
        reply = orjson.loads(b'{"drawn":' + rest if found else body)
        self.kept["drawn"] = self.kept["drawn"] | reply.get("drawn", {})
        return reply

    def act(self, *actions: Action, **fields: object) -> None:
        reply = self.ask("live", actions=actions, **fields)
        if reply["notice"] or reply["refused"]:
            raise OSError(f"refused: {reply['notice'] or reply['refused']}")
        self.kept["state"], self.crowded, self.wanted = (
            reply["state"],
            reply["crowded"],
            reply["wanted"],
        )

    def side_views(self) -> None:
        refusals = 0
        while wanted := {p: k for p, k in self.wanted.items() if self.kept["drawn"].get(p) != k}:
            if self.ask("slow", wanted=wanted).get("later"):
                refusals += 1
                time.sleep(min(refusals, 4) * self.random.uniform(0.3, 0.9))

    def change(self, *actions: Action, previewed: bool = False) -> None:
        self.act(*actions, previewed=previewed)
        self.side_views()

    def drag(self, seconds: float) -> float:
        """Returns the milliseconds from release until all is drawn."""
        name = f"parameter:{self.random.choice(SLIDERS)}"
        first, last = (self.random.uniform(10, 120) for _ in range(2))
        released = time.monotonic() + seconds

        def step() -> Action:
            left = max(released - time.monotonic(), 0) / (seconds or 1)
            return {"type": "slide", "name": name, "value": round(last + left * (first - last))}

        self.follow(step, released)
        return 1000 * (time.monotonic() - released)

    def follow(self, step: Callable[[], Action], released: float) -> None:
        """As `assets/lanes.js` does: only side views are asked for until the slider is let go."""
        while not self.crowded and time.monotonic() + GAP < released:
            time.sleep(GAP)
            self.crowded = self.ask("slow", actions=[step()]).get("later", False)
        time.sleep(max(0, released - time.monotonic()))
        self.change(step(), previewed=True)


class EarlierStudent(Student):
    """At the release that the benchmarks compare with, where each step was a Dash callback."""

    def reply(self, lane: str, data: dict[str, Any]) -> bytes:
        data.pop("previewed", None)
        callback = {
            "output": f"{lane}-reply.data",
            "outputs": {"id": f"{lane}-reply", "property": "data"},
            "inputs": [{"id": f"{lane}-request", "property": "data", "value": data}],
            "changedPropIds": [f"{lane}-request.data"],
        }
        answer = orjson.loads(self.post("/_dash-update-component", callback))
        return answer["response"][f"{lane}-reply"]["data"].encode()

    def follow(self, step: Callable[[], Action], released: float) -> None:
        """In that release's favour, its side views are not asked for during the drag."""
        sent = None
        while time.monotonic() < released or step() != sent:
            if step() == sent:
                time.sleep(1 / 60)
            else:
                self.act(sent := step())
        time.sleep(1.2 if self.crowded else 0.08)
        self.side_views()
