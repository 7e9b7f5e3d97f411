"""A simulated student, who asks the server for what the page would ask, when it would."""

import copy
import gzip
import http.client
import random
import time
from typing import Any
from urllib.parse import urlsplit

import orjson


class Student:
    def __init__(self, url: str, kept: dict[str, Any], sliders: list[str], seed: int) -> None:
        self.kept, self.sliders, self.random = copy.deepcopy(kept), sliders, random.Random(seed)
        self.wanted: dict[str, str] = {}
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
        return orjson.loads(gzip.decompress(body) if packed else body)

    def ask(self, lane: str, **fields: object) -> Any:
        reply = self.post(lane, self.kept | fields)
        self.kept["drawn"] = self.kept["drawn"] | reply.get("drawn", {})
        return reply

    def slide(self) -> float:
        """Move a slider to one of a hundred stops. Returns the wait in milliseconds."""
        name = f"parameter:{self.random.choice(self.sliders)}"
        action = {"type": "slide", "name": name, "value": self.random.randint(20, 120)}
        start = time.perf_counter()
        reply = self.ask("live", actions=[action])
        self.kept["state"] = reply["state"]
        self.wanted, self.crowded = reply["wanted"], reply["crowded"]
        return 1000 * (time.perf_counter() - start)

    def side_views(self) -> bool:
        """Whether the server had room for them."""
        return not self.ask("slow", wanted=self.wanted).get("later")
