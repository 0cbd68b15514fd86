"""Checks the options of loading and running, and puts them in the native module's form."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ._errors import UsageError
from ._native import Table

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


def table(source: Any) -> Table:
    """A frame, anything else with an Arrow stream, or an iterable of rows."""
    if type(source).__name__ == "LazyFrame":
        source = source.collect()
    if hasattr(source, "itertuples"):
        return _from_pandas(source)
    # Polars would hand a column of objects over as their addresses.
    if "Object" in map(str, getattr(source, "dtypes", ())):
        return Table.from_rows(source.iter_rows(), list(source.columns))
    if hasattr(source, "__arrow_c_stream__"):
        return Table.from_arrow(source.__arrow_c_stream__())
    if isinstance(source, (str, bytes, Mapping)) or not isinstance(source, Iterable):
        kind = type(source).__name__
        raise TypeError(f"a table is a data frame or an iterable of tuples, and not a {kind}")
    return Table.from_rows(source, None)


def _from_pandas(frame: Any) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    try:
        import pyarrow

        arrow = pyarrow.Table.from_pandas(frame, preserve_index=False)
    # Without pyarrow, or with mixed terms in a column, the cells go one by one.
    except (ImportError, TypeError, ValueError, OverflowError, NotImplementedError):
        return Table.from_rows(frame.itertuples(index=False), [str(it) for it in frame.columns])
    return Table.from_arrow(arrow.__arrow_c_stream__())
