"""Exceptions and warnings, with the engine's messages."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from types import FrameType

Message = tuple[str, str, tuple[str, int] | None, str]


@dataclass(frozen=True)
class Diagnostic:
    """One message. As a string it quotes its line and gives a hint."""

    severity: str
    """`"error"`, `"warning"` or `"note"`."""
    message: str
    file: str | None
    line: int | None
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


def _diagnostics(messages: Iterable[Message]) -> tuple[Diagnostic, ...]:
    return tuple(
        Diagnostic(severity, message, at[0] if at else None, at[1] if at else None, text)
        for severity, message, at, text in messages
    )


class Error(Exception):
    """The base of this package's exceptions."""

    diagnostics: tuple[Diagnostic, ...] = ()
    """The errors, and any warnings that came with them."""

    @classmethod
    def _of(cls, text: str, messages: Iterable[Message]) -> Error:
        error = cls(text)
        error.diagnostics = _diagnostics(messages)
        return error


class ProgramError(Error):
    """The program, a goal or the data is bad."""


class UsageError(Error, ValueError):
    """An option is bad, or an object is used after closing or after a fork."""


class LimitError(Error):
    """A limit on rounds, memory or time was reached."""


class ProgramWarning(UserWarning):
    """Something is legal but probably not meant, or was decided on the user's behalf."""

    diagnostic: Diagnostic


def warn(messages: Iterable[Message]) -> None:
    """Points each warning at the first caller outside this package."""
    for diagnostic in _diagnostics(messages):
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warning = ProgramWarning(diagnostic.text.removeprefix("warning: "))
        warning.diagnostic = diagnostic
        warnings.warn(warning, stacklevel=level)
