"""Starts real servers for the tests. `cargo test` has built the binary."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from serving import Server


@pytest.fixture
def serve(tmp_path: Path) -> Iterator[Callable[..., Server]]:
    """Gives a function that starts a server. Each is killed when the test ends."""
    started: list[Server] = []

    def start(program: str, *options: str, **environment: str) -> Server:
        (tmp_path / "program.qclp").write_text(program)
        started.append(Server(tmp_path, options, environment))
        return started[-1]

    yield start
    for server in started:
        server.process.kill()
        server.process.communicate()
