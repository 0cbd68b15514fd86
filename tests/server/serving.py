"""A client of `sqclp-eval --serve`, which checks every reply against the server's own description."""

import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jsonschema import Draft202012Validator

BINARY = Path(os.environ.get("SQCLP_EVAL", Path(__file__).parents[2] / "target/debug/sqclp-eval"))
# Only a guard against a wait that never ends: no test is about speed.
PATIENCE = 120

ROADS = """
#qdom w
#output drive/1
#output road/3
road(oslo,hamar,126); road(hamar,otta,170); road(oslo,moss,60)
drive(oslo) <--
drive(B) <-Km- drive(A), road(A,B,Km)
% No #output needs this, and it never ends.
count(0) <--
count(N+1) <-- count(N)
"""
ENDLESS_GOAL = "N = count{ X : count(X) }"


def until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


class Server:
    def __init__(self, folder: Path, options: tuple[str, ...], environment: dict[str, str]) -> None:
        command = [BINARY, "program.qclp", "--serve", "127.0.0.1:0", "--workers", "2", *options]
        self.process = subprocess.Popen(
            command, cwd=folder, stderr=subprocess.PIPE, text=True, env=os.environ | environment
        )
        self.notes = ""
        while not (found := re.search(r"serving on (http://.*:(\d+)/)", self.notes)):
            line = self.process.stderr.readline()
            assert line, f"the server did not start: {self.notes}"
            self.notes += line
        self.url, self.port = found[1], int(found[2])
        self.connection = self.connect()
        self.connection.request("GET", "/openapi.json")
        self.description = json.load(self.connection.getresponse())

    def connect(self) -> HTTPConnection:
        return HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def validate(self, value: Any, schema: dict[str, Any]) -> None:
        Draft202012Validator(schema | {"components": self.description["components"]}).validate(value)

    def send(
        self,
        path: str,
        body: Any = None,
        headers: dict[str, str] | None = None,
        on: HTTPConnection | None = None,
    ) -> tuple[int, Any]:
        """A GET, or with a body a POST. Gives the status and the reply."""
        connection, method = on or self.connection, "get" if body is None else "post"
        sent = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection.request(method.upper(), path, sent, headers or {})
        response = connection.getresponse()
        assert response.getheader("content-type") == "application/json"
        reply = json.load(response)
        if response.status != 200:
            # The server may close a connection whose request it has not read.
            connection.close()
            self.validate(reply, {"$ref": "#/components/schemas/Refusal"})
            assert (
                f"{response.status}:" in self.description["components"]["responses"]["Refusal"]["description"]
            )
            return response.status, reply
        route = re.sub(r"predicates/.*", "predicates/{name}/{arity}", path.split("?")[0])
        operation = self.description["paths"][route][method]
        self.validate(reply, operation["responses"]["200"]["content"]["application/json"]["schema"])
        if isinstance(body, dict):
            self.validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return 200, reply

    def ok(self, path: str, body: Any = None, on: HTTPConnection | None = None) -> Any:
        status, reply = self.send(path, body, on=on)
        assert status == 200, reply
        return reply

    def refusal(self, path: str, body: Any = None, headers: dict[str, str] | None = None) -> tuple[int, str]:
        status, reply = self.send(path, body, headers)
        return status, reply["diagnostics"][0]["text"]

    def ask(self, goal: str, **options: Any) -> list[dict[str, Any]]:
        return self.ok("/v1/goals", {"goal": goal, **options})["answers"]

    def commit(self, *changes: Any) -> Any:
        return self.ok("/v1/transactions", {"changes": list(changes)})

    def metric(self, name: str) -> float:
        self.connection.request("GET", "/metrics")
        text = self.connection.getresponse().read().decode()
        return float(re.search(rf"^{re.escape(name)} (.*)$", text, re.MULTILINE)[1])

    def subscribe(self, last_event: int | None = None, **query: Any) -> Iterator[tuple[str, int, Any]]:
        """Subscribes at once, and gives the type, the id and the data of each event."""
        connection = self.connect()
        headers = {} if last_event is None else {"Last-Event-ID": str(last_event)}
        connection.request("GET", f"/v1/changes?{urlencode(query)}", headers=headers)
        response = connection.getresponse()
        assert (response.status, response.getheader("content-type")) == (200, "text/event-stream")

        def events() -> Iterator[tuple[str, int, Any]]:
            fields: dict[str, str] = {}
            with response:
                for line in response:
                    name, _, value = line.decode().rstrip("\n").partition(": ")
                    fields[name] = value
                    if line == b"\n" and "data" in fields:
                        kind, data = fields.get("event", "message"), json.loads(fields["data"])
                        schema = "Refusal" if kind == "reset" else "Event"
                        self.validate(data, {"$ref": f"#/components/schemas/{schema}"})
                        yield kind, int(fields["id"]), data
                        fields = {}

        return events()
