"""Checks the options of loading and running, and puts them in the native module's form."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ._errors import UsageError
from ._native import Table
from ._tables import table

Threshold = float | str | tuple[float | None, ...]
Path = str | os.PathLike[str]
MOST_WORKERS = 512
# A longer time than this is no limit in practice.
LONGEST_TIMEOUT = 1e9


@dataclass
class Run:
    threshold: str | None
    top: int | None
    bind: list[tuple[str, Any]]
    workers: int | None
    timeout: float | None
    max_memory: int | None
    max_rounds: int | None


@dataclass
class Load:
    tables: list[tuple[str, Table]]
    files: list[tuple[str, str]]
    proximities: Table | None
    functions: list[tuple[str, Callable[..., Any]]]
    facts_dir: str | None
    timeout: float | None
    max_memory: int | None


def _count(name: str, value: int | None, most: float = math.inf) -> int | None:
    if value is not None and not (1 <= value <= most and value == int(value)):
        bound = "up" if most == math.inf else f"to {most}"
        raise UsageError(f"{name} is a whole number from 1 {bound}, and not {value!r}")
    return None if value is None else min(int(value), 2**62)


def _seconds(timeout: float | None) -> float | None:
    if timeout is not None and not timeout >= 0:
        raise UsageError(f"timeout is a number of seconds, and not {timeout!r}")
    return None if timeout is None else min(float(timeout), LONGEST_TIMEOUT)


def _threshold(value: Threshold | None) -> str:
    if isinstance(value, (tuple, list)):
        return "(" + ",".join(map(_threshold, value)) + ")"
    return value if isinstance(value, str) else "?" if value is None else repr(float(value))


def run(
    threshold: Threshold | None,
    top: int | None,
    bind: Mapping[str, Any] | None,
    workers: int | None,
    timeout: float | None,
    max_memory: int | None,
    max_rounds: int | None,
) -> Run:
    return Run(
        None if threshold is None else _threshold(threshold),
        _count("top", top),
        list((bind or {}).items()),
        _count("workers", workers, MOST_WORKERS),
        _seconds(timeout),
        _count("max_memory", max_memory),
        _count("max_rounds", max_rounds, 2**31),
    )


def load(
    tables: Mapping[str, Any] | None,
    proximities: Any,
    functions: Mapping[str, Callable[..., Any]] | None,
    facts_dir: Path | None,
    timeout: float | None,
    max_memory: int | None,
) -> Load:
    given = (tables or {}).items()
    for name, function in (functions or {}).items():
        if not re.fullmatch(r"\$?[a-z][A-Za-z0-9_]*", name) or not callable(function):
            raise UsageError(f"functions maps names such as 'shout' to callables; {name!r} is none")
    return Load(
        [(name, table(it)) for name, it in given if not isinstance(it, (str, os.PathLike))],
        [(name, os.fspath(it)) for name, it in given if isinstance(it, (str, os.PathLike))],
        None if proximities is None else table(proximities),
        list((functions or {}).items()),
        None if facts_dir is None else os.fspath(facts_dir),
        _seconds(timeout),
        _count("max_memory", max_memory),
    )
