"""Shows that a long run is alive, in a terminal or a notebook."""

from __future__ import annotations

import sys
import time
from typing import Any

# A shorter run shows nothing.
QUIET_SECONDS = 1.0
REFRESH_SECONDS = 0.25


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """The engine calls this with the number of atoms so far. The line goes away at the end."""

    def __init__(self, doing: str) -> None:
        self._doing = doing
        self._started = time.monotonic()
        self._due = self._started + QUIET_SECONDS
        self._shown = ""
        self._display: Any = None

    def __call__(self, atoms: int) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + REFRESH_SECONDS
            count = f", {atoms:,} atoms" if atoms else ""
            self._show(f"sqclp: {self._doing}, {now - self._started:.0f} s{count}")

    def _show(self, line: str) -> None:
        if self._display is not None:
            self._display.update({"text/plain": line}, raw=True)
        elif _is_notebook():
            from IPython.display import display

            self._display = display({"text/plain": line}, raw=True, display_id=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            sys.stderr.write(f"\r{line:<{len(self._shown)}}\r")
            sys.stderr.flush()
        self._shown = line

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._show("")
