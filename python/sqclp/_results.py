"""Models, answers and changes."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from . import _native

# How many rows are shown, and how many become Python objects at a time.
SHOWN_ROWS = 10
CHUNK_ROWS = 4096
# A model shows the rows of so many predicates, and only the sizes of the others.
SHOWN_PREDICATES = 8


class Rows:
    """The lines of one predicate, or the answers to a goal, in the order of the command's output.

    Iterating gives a tuple for each row. A column holds integers, floats, strings, or else any
    mix of Python objects.
    """

    def __init__(self, count: int, frame: Callable[[], _native.Frame]) -> None:
        self._count = count
        # Each call builds the columns anew, so that they can be given away without a copy.
        self._frame = frame

    def __len__(self) -> int:
        return self._count

    @cached_property
    def columns(self) -> list[str]:
        """The names of the columns, as in CSV output."""
        return [name for name, _ in self._frame().columns()]

    def _rows(self, frame: _native.Frame, start: int, stop: int) -> Iterator[tuple[Any, ...]]:
        cells = [frame.cells(at, start, stop) for at in range(len(frame.columns()))]
        return zip(*cells, strict=True) if cells else (() for _ in range(self._count))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        frame = self._frame()
        for start in range(0, self._count, CHUNK_ROWS):
            yield from self._rows(frame, start, start + CHUNK_ROWS)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame().take_stream(self._count)

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`. Mixed terms are text, under a name that ends in `:term`."""
        import pyarrow

        return pyarrow.table(self)

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        import polars

        frame = self._frame()
        mixed = {
            at: polars.Series(name, frame.cells(at, 0, self._count), dtype=polars.Object)
            for at, (name, is_mixed) in enumerate(frame.columns())
            if is_mixed
        }
        result = polars.DataFrame(Rows(self._count, lambda: frame))
        for at, column in mixed.items():
            result.replace_column(at, column)
        return result

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`."""
        import numpy
        import pandas

        frame = self._frame()
        columns: dict[str, Any] = {}
        for (name, is_mixed), (distinct, cells) in zip(frame.columns(), frame.take_arrays(), strict=True):
            column = numpy.asarray(cells)
            if distinct is not None:
                values = pandas.Series(distinct, dtype=object if is_mixed else str)
                column = pandas.Series(values.array.take(column), dtype=values.dtype, copy=False)
            columns[name] = column
        return pandas.DataFrame(columns, index=pandas.RangeIndex(self._count), copy=False)

    def _head(self) -> list[list[str]]:
        frame = self._frame()
        rows = self._rows(frame, 0, SHOWN_ROWS)
        return [[name for name, _ in frame.columns()], *([str(it) for it in row] for row in rows)]

    def _size(self) -> str:
        return f"{self._count:,} row{'' if self._count == 1 else 's'}"

    def __repr__(self) -> str:
        head = [[it if it.isprintable() else repr(it) for it in row] for row in self._head()]
        widths = [max(map(len, column)) for column in zip(*head, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in head)
        return "\n".join([*lines, f"({self._size()})"])

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(it)}</{tag}>" for it in cells) + "</tr>"

        names, *rows = self._head()
        body = "".join(row("td", cells) for cells in rows)
        return f"<table>{row('th', names)}{body}</table><p>{self._size()}</p>"


def escape(text: str) -> str:
    """Text for HTML or SVG. A notebook would take what stands between two `$` for a formula."""
    printable = "".join(it if it.isprintable() else repr(it)[1:-1] for it in text)
    return html.escape(printable).replace("$", "$\u200b")


class Model(Mapping[str, Rows]):
    """The rows of each output predicate. Predicates of one name go by keys such as `"p/2"`."""

    def __init__(self, native: _native.Model, outputs: list[tuple[str, int]]) -> None:
        self._native = native
        self._outputs = outputs

    @cached_property
    def _counts(self) -> dict[tuple[str, int], int]:
        counted = {(name, arity): count for name, arity, count in self._native.counts()}
        return dict.fromkeys(self._outputs, 0) | counted

    def __getitem__(self, key: str) -> Rows:
        found = [it for it in self._counts if key == it[0]]
        found = found or [it for it in self._counts if key == f"{it[0]}/{it[1]}"]
        if len(found) != 1:
            raise KeyError(f"{key} is not one of the outputs: {', '.join(self)}")
        return Rows(self._counts[found[0]], partial(self._native.frame, *found[0]))

    def __iter__(self) -> Iterator[str]:
        names = [name for name, _ in self._counts]
        return (name if names.count(name) == 1 else f"{name}/{n}" for name, n in self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}/{n}: {count:,}" for (name, n), count in self._counts.items())
        return f"<Model {sizes}>"

    def _repr_html_(self) -> str:
        return "".join(
            f"<h4>{escape(key)}</h4>"
            + (rows._repr_html_() if at < SHOWN_PREDICATES else f"<p>{rows._size()}</p>")
            for at, (key, rows) in enumerate(self.items())
        )


@dataclass(frozen=True)
class Changes:
    """What one commit changed in the model. An atom whose value changed is in both."""

    number: int
    """Which commit this was, counted from 1."""
    added: Model
    removed: Model

    def _repr_html_(self) -> str:
        added, removed = self.added._repr_html_(), self.removed._repr_html_()
        return f"<h3>Added by commit {self.number}</h3>{added}<h3>Removed</h3>{removed}"
