"""Turns frames and rows into the native module's tables."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ._native import Table


def table(source: Any) -> Table:
    """A frame, anything else with an Arrow stream, or an iterable of rows."""
    if type(source).__name__ == "LazyFrame":
        source = source.collect()
    if type(source).__name__ == "Series":
        source = source.to_frame()
    if hasattr(source, "itertuples"):
        return _from_pandas(source)
    if type(source).__module__.startswith("polars."):
        nulls = {name: dtype for name, dtype in source.schema.items() if "Null" in str(dtype)}
        source = source.cast({name: _without_null(dtype) for name, dtype in nulls.items()})
    if type(source).__module__.startswith("pyarrow.") and hasattr(source, "set_column"):
        source = _without_categorical_extensions(source)
    # Polars would hand a column of objects over as their addresses.
    if "Object" in map(str, getattr(source, "dtypes", ())):
        return Table.from_rows(source.iter_rows(), list(source.columns))
    if hasattr(source, "__arrow_c_stream__"):
        return Table.from_arrow(source.__arrow_c_stream__())
    if isinstance(source, (str, bytes, Mapping)) or not isinstance(source, Iterable):
        kind = type(source).__name__
        raise TypeError(f"a table is a data frame or an iterable of tuples, and not a {kind}")
    return Table.from_rows(source, None)


def _without_null(dtype: Any) -> Any:
    """A Polars type with text wherever it has the type Null, whose arrays Arrow's importer refuses."""
    import polars

    if isinstance(dtype, polars.List):
        return polars.List(_without_null(dtype.inner))
    if isinstance(dtype, polars.Array):
        return polars.Array(_without_null(dtype.inner), dtype.size)
    if isinstance(dtype, polars.Struct):
        return polars.Struct({field.name: _without_null(field.dtype) for field in dtype.fields})
    return polars.String if dtype == polars.Null else dtype


def _without_categorical_extensions(arrow: Any) -> Any:
    """Arrow's importer drops the extension type of categories, so that periods would pass for numbers."""
    import pyarrow

    for at, field in enumerate(arrow.schema):
        if pyarrow.types.is_dictionary(field.type) and hasattr(field.type.value_type, "extension_name"):
            arrow = arrow.set_column(at, field.name, arrow.column(at).cast(field.type.value_type))
    return arrow


def _cell_type(dtype: Any) -> str:
    """The name of a pandas type in lower case, or that of its categories."""
    return str(dtype.categories.dtype if str(dtype) == "category" else dtype).lower()


def _pandas_cells(column: Any) -> Any:
    """As a Python float, a narrow one would gain digits: 0.1 would become 0.10000000149."""
    if re.match(r"float(16|32)|float\[|halffloat", _cell_type(column.dtype)):
        return column.astype("Float32").to_numpy(dtype="float32", na_value=math.nan)
    return column


def _from_pandas(frame: Any) -> Table:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # The engine spells periods only from Arrow, and only those of the usual frequencies.
    for at in [at for at, dtype in enumerate(frame.dtypes) if _cell_type(dtype).startswith("period")]:
        frame, periods = frame.copy(deep=False), frame.iloc[:, at]
        frame.isetitem(at, periods.astype(str).where(periods.notna(), None))
    try:
        import pyarrow

        arrow = pyarrow.Table.from_pandas(frame, preserve_index=False)
    # Without pyarrow, or with mixed terms in a column, the cells go one by one.
    except (ImportError, TypeError, ValueError, OverflowError, NotImplementedError):
        rows = zip(*(_pandas_cells(column) for _, column in frame.items()), strict=True)
        return Table.from_rows(rows, [str(it) for it in frame.columns])
    return Table.from_arrow(arrow.__arrow_c_stream__())
