"""A simulated student, who asks the server for what the page would ask, when it would."""

import copy
import gzip
import http.client
import random
import time
from typing import Any
from urllib.parse import urlsplit

import orjson

GAP = 0.6


class Student:
    def __init__(self, url: str, kept: dict[str, Any], sliders: list[str], seed: int) -> None:
        self.kept, self.sliders, self.random = copy.deepcopy(kept), sliders, random.Random(seed)
        self.crowded = False
        self.connections = {
            lane: http.client.HTTPConnection(urlsplit(url).netloc, timeout=40)
            for lane in ("live", "slow", "job")
        }

    def post(self, lane: str, data: object, ticket: str = "") -> Any:
        connection, body = self.connections[lane], orjson.dumps(data)
        headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
        reused = connection.sock is not None
        try:
            method, path = ("PUT", f"{lane}/{ticket}") if ticket else ("POST", lane)
            connection.request(method, f"/_lane/{path}", body, headers)
            response = connection.getresponse()
        except ConnectionError:
            connection.close()
            if not reused:
                raise
            return self.post(
                lane, data, ticket
            )  # as a browser does when an idle connection was closed
        body = response.read()
        if response.status != 200:
            raise OSError(f"status {response.status}")
        packed = response.getheader("Content-Encoding")
        body = gzip.decompress(body) if packed else body
        # A browser reads the drawings on its own processor, and not on the server's two.
        _, found, rest = body.rpartition(b'],"drawn":')
        return orjson.loads(b'{"drawn":' + rest if found else body)

    def ask(self, lane: str, **fields: object) -> Any:
        reply = self.post(lane, self.kept | fields)
        self.kept["drawn"] = self.kept["drawn"] | reply.get("drawn", {})
        return reply

    def drag(self, seconds: float) -> float:
        """As `assets/lanes.js` does. Returns the milliseconds from release until all is drawn."""
        name = f"parameter:{self.random.choice(self.sliders)}"
        first, last = (self.random.uniform(10, 120) for _ in range(2))
        start = time.monotonic()

        def step() -> list[dict[str, object]]:
            share = min((time.monotonic() - start) / seconds, 1) if seconds else 1
            return [{"type": "slide", "name": name, "value": round(first + share * (last - first))}]

        while not self.crowded and time.monotonic() + GAP < start + seconds:
            time.sleep(GAP)
            self.crowded = self.ask("slow", actions=step()).get("later", False)
        released = start + seconds
        time.sleep(max(0, released - time.monotonic()))
        reply, refusals = self.ask("live", actions=step()), 0
        self.kept["state"], self.crowded = reply["state"], reply["crowded"]
        while wanted := {
            p: k for p, k in reply["wanted"].items() if self.kept["drawn"].get(p) != k
        }:
            if self.ask("slow", wanted=wanted).get("later"):
                refusals += 1
                time.sleep(min(refusals, 4) * self.random.uniform(0.3, 0.9))
        return 1000 * (time.monotonic() - released)
