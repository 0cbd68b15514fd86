"""The terms that have no type in Python. Numbers, constants and lists are Python's own."""

from __future__ import annotations

import datetime
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any


@dataclass(frozen=True)
class Compound:
    """A term such as `wheel(622)`, which is `Compound("wheel", (622,))`."""

    name: str
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Improper:
    """A list such as `[a,b|c]`, which ends in something else than `[]`."""

    items: tuple[Any, ...]
    tail: Any


@dataclass(frozen=True)
class Unknown:
    """An unknown of an open answer, such as `_A`."""

    name: str


def _without_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def plain(value: Any) -> object:
    """What another object stands for. Dates and times are their ISO constants, as in a table."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, datetime.datetime):
        utc = value.astimezone(datetime.timezone.utc) if value.tzinfo else value
        return _without_zeros(utc.replace(tzinfo=None).isoformat()) + "Z"
    if isinstance(value, datetime.time):
        return _without_zeros(value.replace(tzinfo=None).isoformat())
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if type(value).__module__ == "numpy":
        # In a finer unit, NumPy would give a time as a bare number, and a single float more digits.
        kind, size = value.dtype.kind, value.dtype.itemsize
        if kind in "Mm" and value.dtype.name.endswith("[ns]"):
            return value.astype(f"{kind}8[us]").tolist()
        return float(str(value)) if kind == "f" and size != 8 and not value.ndim else value.tolist()
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    raise TypeError(f"an object of the type {type(value).__name__} is not a term")
