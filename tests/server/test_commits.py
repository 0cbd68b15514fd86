"""Transactions from many clients, subscribers, and servers that are stopped or killed."""

import json
import signal
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from itertools import count

import pytest

from serving import ENDLESS_GOAL, PATIENCE, ROADS, Server, until

Serve = Callable[..., Server]


def test_a_transaction_reports_its_changes_or_changes_nothing(serve: Serve) -> None:
    server = serve(ROADS)
    reply = server.commit({"change": "remove", "predicate": "road", "arguments": ["hamar", "otta", 170]})
    assert reply["commit"] == 1
    assert reply["changes"][0] == {
        "change": "remove",
        "predicate": "drive",
        "arguments": ["otta"],
        "value": [296],
    }
    assert (
        server.refusal("/v1/transactions", {"changes": ["+ road(oslo,ski,9)", "+ road(moss,son,-1)"]})[0]
        == 400
    )
    status, reply = server.send("/v1/transactions", {"changes": ["+ road(oslo,ski,9)"], "if_commit": 0})
    assert (status, reply["commit"]) == (409, 1)
    assert server.ask("drive(ski)") == []
    laid_out = json.dumps(
        {"changes": [{"change": "add", "predicate": "drive", "arguments": ["ski"]}], "if_commit": 1}, indent=2
    )
    assert server.ok("/v1/transactions", laid_out.encode())["commit"] == 2


def test_readers_see_whole_commits_of_writers_that_race(serve: Serve) -> None:
    server = serve("#output left/1\n#output right/1\nat(0)\nleft(N) <-- at(N)\nright(N) <-- at(N)")

    def increment() -> None:
        connection, done = server.connect(), 0
        while done < 25:
            reply = server.ok("/v1/goals", {"goal": "left(A), right(B), at(C)"}, connection)
            now = reply["commit"]
            assert reply["answers"] == [{"A": now, "B": now, "C": now}]
            single = server.ok("/v1/goals", {"goal": "left(A)"}, connection)
            assert single["answers"] == [{"A": single["commit"]}]
            body = {"changes": [f"- at({now})", f"+ at({now + 1})"], "if_commit": now}
            done += server.send("/v1/transactions", body, on=connection)[0] == 200

    with ThreadPoolExecutor(4) as pool:
        for client in [pool.submit(increment) for _ in range(4)]:
            client.result()
    assert server.ask("right(N)") == [{"N": 100}]


def test_old_commits_stay_readable_while_terms_are_collected(serve: Serve) -> None:
    server = serve("#output big/1\nbig(X) <-- item(X), $length(X) > 9")
    events = server.subscribe(goal="big(X)")
    for number in range(4):
        names = [f"n{number}_{at}" for at in range(9000)]
        server.commit(*[f"+ item({name})" for name in names], f"+ item(long_name_{number})")
        server.commit(*[f"- item({name})" for name in names])
    late = server.subscribe(0, goal="big(X)")
    for stream in (events, late):
        changes = [change["X"] for _ in range(8) for change in next(stream)[2]["changes"]]
        assert changes == [f"long_name_{number}" for number in range(4)]


def test_a_subscriber_misses_nothing_or_is_reset(serve: Serve) -> None:
    server = serve(ROADS)
    model, goal = server.subscribe(), server.subscribe(goal="drive(T)#W", bind='{"T":"otta"}')
    first = server.commit("+ road(moss,otta,100)")
    server.commit("+ road(a,b,1)")
    assert next(model) == ("message", 1, {"commit": 1, "changes": first["changes"]})
    assert next(goal)[2]["changes"] == [{"change": "remove", "W": [296]}, {"change": "add", "W": [160]}]
    assert next(goal) == ("message", 2, {"commit": 2, "changes": []})
    assert next(server.subscribe(1))[1] == 2
    assert next(server.subscribe(after=0, brief="true"))[2] == {"commit": 1}
    assert [kind for kind, _, _ in server.subscribe(3)] == ["reset"]
    assert [kind for kind, _, _ in server.subscribe(1, run="another")] == ["reset"]
    for _ in range(1000):
        server.commit()
    for query in ({}, {"goal": "drive(X)"}):
        assert [event[:2] for event in server.subscribe(1, **query)] == [("reset", 1002)]


def test_a_subscriber_that_does_not_read_is_dropped(serve: Serve) -> None:
    server = serve("#output wide/2\nwide(N,T) <-- text(T), N in 1..2000")
    with socket.create_connection(("127.0.0.1", server.port)) as stalled:
        stalled.sendall(b"GET /v1/changes HTTP/1.1\r\nHost: localhost\r\n\r\n")
        until(lambda: server.metric("sqclp_subscribers") == 1)
        for sign in "+-" * 4:
            server.connection.request(
                "POST", "/v1/transactions", json.dumps({"changes": [f"{sign} text({'x' * 2000})"]})
            )
            assert len(server.connection.getresponse().read()) > 4_000_000
        until(lambda: server.metric("sqclp_subscribers") == 0)


def test_a_slow_goal_holds_up_nobody_and_ends_with_its_client(serve: Serve) -> None:
    server = serve(ROADS, "--timeout", "1h", "--max-rounds", "2000000000")
    slow = server.connect()
    slow.request("POST", "/v1/goals", json.dumps({"goal": ENDLESS_GOAL}))
    until(lambda: server.metric("sqclp_running_questions") == 1)
    server.commit("+ road(moss,son,9)")
    assert server.ask("drive(son)#W") == [{"W": [69]}]
    until(lambda: server.metric("sqclp_running_questions") == 1)
    slow.close()
    until(lambda: server.metric("sqclp_running_questions") == 0)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_no_acknowledged_commit_is_lost(serve: Serve, ending: signal.Signals) -> None:
    program, acknowledged = "both(N) <-- a(N), b(N)", [0]
    for _ in range(3):
        server = serve(program, "--store", "kb")
        start = int(server.metric("sqclp_commit"))
        # A kill may come between a commit and its reply, but a stop sends the reply first.
        assert start - acknowledged[-1] in ((0, 1) if ending == signal.SIGKILL else (0,))
        assert server.ask("a(N)") == server.ask("b(N)") == [{"N": number} for number in range(start)]

        def write(server: Server = server, start: int = start) -> None:
            for number in count(start):
                status, reply = server.send(
                    "/v1/transactions", {"changes": [f"+ a({number})", f"+ b({number})"]}
                )
                if status == 503:
                    raise ConnectionAbortedError
                acknowledged.append(reply["commit"])

        events = server.subscribe(start)
        with ThreadPoolExecutor() as pool:
            writer = pool.submit(write)
            assert [next(events)[1] for _ in range(20)] == list(range(start + 1, start + 21))
            server.process.send_signal(ending)
            assert isinstance(writer.exception(PATIENCE), OSError | HTTPException)
        assert server.process.wait(PATIENCE) == (0 if ending == signal.SIGTERM else -ending)
