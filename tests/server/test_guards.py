"""The limits, and who may use a server."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path

from serving import BINARY, ENDLESS_GOAL, PATIENCE, ROADS, Server, until

Serve = Callable[..., Server]
CHANGE = {"changes": ["+ road(a,b,1)"]}


def test_other_sites_can_neither_read_nor_write(serve: Serve) -> None:
    server = serve(ROADS)
    for headers in [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{server.port + 1}"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": f"elsewhere.example:{server.port}", "Origin": f"http://elsewhere.example:{server.port}"},
        {"Host": "127.0.0.1.elsewhere.example"},
    ]:
        for path, body in [("/v1/transactions", CHANGE), ("/v1/predicates", None), ("/metrics", None)]:
            assert server.refusal(path, body, headers)[0] == 403, headers
    for host in ("localhost:1", "[::1]:1", "127.0.0.1"):
        assert (
            server.send("/v1/predicates", None, {"Host": host, "Origin": f"http://{host}"})[1]["commit"] == 0
        )


def test_a_token_comes_from_a_file_or_the_environment(serve: Serve, tmp_path: Path) -> None:
    (tmp_path / "token").write_text("sesame\n")
    for server in (serve(ROADS, "--token-file", "token"), serve(ROADS, SQCLP_TOKEN="sesame")):
        for headers in ({}, {"Authorization": "Bearer sesam"}, {"Authorization": "Basic sesame"}):
            assert server.refusal("/v1/transactions", CHANGE, headers)[0] == 401
        headers = {"Authorization": "Bearer sesame", "Host": "kb.example"}
        assert server.send("/v1/transactions", CHANGE, headers)[1]["commit"] == 1
        assert server.ok("/health")


def test_bad_options_are_refused_before_serving(serve: Serve, tmp_path: Path) -> None:
    (tmp_path / "empty").write_text("\n")
    for options, cause in [
        (["--serve", "0.0.0.0:0"], "needs a token"),
        (["--serve", "0", "--token-file", "empty"], "is empty"),
        (["--serve", "0", "--token-file", "missing"], "cannot read the token in missing"),
        (["--serve", f"127.0.0.1:{serve(ROADS).port}"], "cannot listen"),
        (["--read-only"], "--serve"),
    ]:
        run = subprocess.run(
            [BINARY, "program.qclp", *options], cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE
        )
        assert run.returncode == 2 and cause in run.stderr, run


def test_a_read_only_server_reads_a_store_that_is_in_use(serve: Serve) -> None:
    serve(ROADS, "--store", "kb").commit("+ road(moss,son,9)")
    server = serve(ROADS, "--store", "kb", "--read-only")
    assert server.ask("drive(son)#W") == [{"W": [69]}]
    assert server.refusal("/v1/transactions", CHANGE) == (403, "error: the server is read-only")


def test_sizes_are_limited(serve: Serve) -> None:
    server = serve(
        "#output n/1\nn(N) <-- on, N in 1..200000\non <-- switch", "--max-request", "1M", "--max-reply", "1M"
    )
    # The announced size is enough for the refusal.
    assert server.refusal("/v1/goals", b"", {"Content-Length": str(1 << 40)})[0] == 413
    events = server.subscribe()
    reply = server.commit("+ switch")
    assert (reply["commit"], reply["complete"], reply["changes"]) == (1, False, [])
    assert [kind for kind, _, _ in events] == ["reset"]
    status, text = server.refusal("/v1/goals", {"goal": "n(N)"})
    assert status == 422 and "larger than 1 MB" in text
    assert server.ask("n(N)", top=1) == [{"N": 1}]


def test_the_time_of_a_goal_is_limited(serve: Serve) -> None:
    server = serve(ROADS, "--timeout", "1", "--max-rounds", "2000000000")
    status, text = server.refusal("/v1/goals", {"goal": ENDLESS_GOAL})
    assert status == 422 and "time limit" in text


def test_connections_are_limited(serve: Serve) -> None:
    server = serve(ROADS, "--max-connections", "2")
    second, third = server.connect(), server.connect()
    server.ok("/health", on=second)
    third.request("GET", "/health")
    response = third.getresponse()
    assert response.status == 503 and "2 connections" in json.load(response)["diagnostics"][0]["message"]
    second.close()
    until(lambda: server.metric("sqclp_connections") == 1)
    until(lambda: server.send("/health", on=server.connect())[0] == 200)
