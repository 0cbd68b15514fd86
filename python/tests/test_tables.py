"""Tables on their way in, and columns on their way out."""

import datetime
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy
import pandas
import polars
import pyarrow
import pytest

import sqclp

COPY = "#qdom b\n#input t(a, b)\n#output t/2"
ROWS = [("bergen", 2), ("oslo", 1)]


def copied(table: Any, program: str = COPY) -> list[tuple[Any, ...]]:
    return list(sqclp.Program(program, tables={"t": table}).materialize()["t"])


@pytest.mark.parametrize(
    "table",
    [
        ROWS,
        iter(ROWS),
        [list(row) for row in ROWS],
        pandas.DataFrame({"b": [2, 1], "extra": [0, 0], "a": ["bergen", "oslo"]}),
        pandas.DataFrame({"a": pandas.Categorical(["bergen", "oslo"]), "b": [2.0, 1.0]}),
        pandas.DataFrame({"a": ["bergen", "oslo"], "b": [2, 1]}).set_index("a"),
        pandas.DataFrame({"a": ["x", "oslo", "bergen"], "b": [0, 1, 2]}).query("b > 0"),
        pandas.DataFrame(ROWS),
        polars.DataFrame({"a": ["bergen", "oslo"], "b": [2, 1]}),
        polars.DataFrame({"a": ["bergen", "oslo"], "b": [2, 1]}).cast({"a": polars.Categorical}),
        polars.LazyFrame({"a": ["bergen", "oslo"], "b": [2, 1]}),
        pyarrow.table({"a": pyarrow.array(["bergen", "oslo"], pyarrow.string_view()), "b": [2, 1]}),
        pyarrow.table({"a": ["bergen", "oslo"], "b": [2, 1]}).to_reader(max_chunksize=1),
    ],
)
@pytest.mark.filterwarnings("ignore::sqclp.ProgramWarning")
def test_every_kind_of_table_gives_the_same_rows(table: Any) -> None:
    assert copied(table) == ROWS


def test_a_path_replaces_the_file(tmp_path: Path) -> None:
    (tmp_path / "t.csv").write_text("a,b\noslo,1\nbergen,2\n")
    assert copied(tmp_path / "t.csv") == ROWS


def test_a_large_frame_crosses_whole() -> None:
    count = 100_000
    frame = pandas.DataFrame({"a": range(count), "b": [f"n{it % 7}" for it in range(count)]})
    result = sqclp.Program(COPY, tables={"t": frame}).materialize()["t"]
    assert result.to_pandas().to_numpy().tolist() == frame.to_numpy().tolist()
    assert list(result) == list(frame.itertuples(index=False, name=None))


def test_long_columns_of_categories_and_views_cross_whole() -> None:
    names = [
        None if it % 9001 == 9000 else f"a name that is too long for a view, {it % 977}"
        for it in range(30_000)
    ]
    expected = [(at, name) for at, name in enumerate(names) if name]
    frame = polars.DataFrame({"a": range(len(names)), "b": names})
    for table in [
        frame,
        frame.cast({"b": polars.Categorical}),
        pandas.DataFrame({"a": range(len(names)), "b": pandas.Categorical(names)}),
    ]:
        assert copied(table, "#qdom b\n#input t(a, b) missing=skip\n#output t/2") == expected
        with pytest.raises(sqclp.ProgramError, match="row 9001, column b"):
            copied(table)
    nested = frame.drop_nulls().select("a", polars.concat_list("b"))
    assert copied(nested) == [(at, [name]) for at, name in expected]


@pytest.mark.parametrize("dtype", ["float16", "float32", "Float32", "float32[pyarrow]"])
def test_a_mixed_column_does_not_change_the_floats_beside_it(dtype: str) -> None:
    frame = pandas.DataFrame({"a": [1, 2, 3], "b": pandas.Series([0.1, 0.7, None], dtype=dtype)})
    program = "#qdom b\n#input t(a, b) missing=skip\n#output t/2"
    rows = copied(frame.assign(mixed=[1, "x", 2]), program)
    assert rows == copied(frame, program)
    assert dtype == "float16" or rows == [(1, 0.1), (2, 0.7)]


def test_polars_columns_without_a_type_are_missing_cells() -> None:
    frame = polars.DataFrame({"a": ["bergen", "oslo"], "b": [2, 1], "note": [None, None], "tags": [[], []]})
    assert copied(frame.with_columns(inner=polars.struct("note"))) == ROWS
    assert copied(frame.select("a", b="tags")) == [("bergen", []), ("oslo", [])]
    assert copied(polars.DataFrame({"a": [], "b": []})) == []
    with pytest.raises(sqclp.ProgramError, match="row 1, column b: the value is missing"):
        copied(frame.select("a", b="note"))


@pytest.mark.parametrize("dtype", ["period[M]", "category"])
def test_a_period_is_its_text(dtype: str) -> None:
    months = pandas.Series(pandas.PeriodIndex(["2024-01", None, "2024-03"], freq="M")).astype(dtype)
    frame = pandas.DataFrame({"a": [1, 2, 3], "b": months})
    program = "#qdom b\n#input t(a, b) missing=skip\n#output t/2"
    assert copied(frame, program) == copied(frame.set_index("b"), program) == [(1, "2024-01"), (3, "2024-03")]
    assert copied(pyarrow.Table.from_pandas(frame), program) == copied(frame, program)
    assert frame["b"].dtype == months.dtype


@pytest.mark.parametrize(
    "unit", ["Y", "Y-MAR", "Q", "Q-JAN", "M", "W", "W-WED", "W-SAT", "D", "h", "min", "s"]
)
def test_a_period_is_the_same_text_in_arrow_and_parquet(unit: str, tmp_path: Path) -> None:
    moments = pandas.date_range("1890-02-27 23:59:58", "2190-01-01", periods=300)
    frame = pandas.DataFrame({"a": range(len(moments)), "b": moments.to_period(unit)})
    frame.to_parquet(tmp_path / "t")
    expected = list(enumerate(map(str, frame["b"])))
    assert copied(pyarrow.Table.from_pandas(frame)) == copied(tmp_path / "t") == expected


@pytest.mark.parametrize("series", [pandas.Series([2, 1], name="a"), polars.Series("a", [2, 1])])
def test_a_series_is_a_table_of_one_column(series: Any) -> None:
    assert copied(series, "#qdom b\n#input t(a)\n#output t/1") == [(1,), (2,)]


def test_two_columns_of_one_name_are_warned_of() -> None:
    frame = pandas.DataFrame(ROWS, columns=["a", "b"])
    with pytest.warns(sqclp.ProgramWarning, match="columns 2 and 3 are both named b"):
        assert copied(pandas.concat([frame, frame["b"] + 1], axis=1)) == ROWS


def test_text_stays_text() -> None:
    texts = sorted(["007", "12", "X", "f(x)", "a'b", 'say "hi"', "two\nlines", "=1+1", "", "東京"])
    rows = [(text, 1) for text in texts]
    assert copied(rows) == rows
    assert copied(pandas.DataFrame(rows, columns=["a", "b"])) == rows


def test_other_objects_are_read_as_in_a_file() -> None:
    day, moment = datetime.date(2024, 3, 5), datetime.datetime(2024, 3, 5, 8, 15)
    expected = [("2024-03-05", "2024-03-05T08:15:00Z")]
    assert copied([(day, moment)]) == expected
    assert copied(pandas.DataFrame({"a": [day], "b": [moment]})) == expected
    assert copied(polars.DataFrame({"a": [day], "b": [moment]})) == expected
    assert copied([(numpy.float32(0.1), Decimal("2.50")), (numpy.int8(3), True)]) == [
        (0.1, 2.5),
        (3, "true"),
    ]


@pytest.mark.parametrize(
    "table",
    [
        [("oslo", 1), ("bergen", None)],
        pandas.DataFrame({"a": ["oslo", "bergen"], "b": [1, numpy.nan]}),
        pandas.DataFrame({"a": ["oslo", "bergen"], "b": pandas.array([1, None], dtype="Int64")}),
        polars.DataFrame({"a": ["oslo", "bergen"], "b": [1, None]}),
    ],
)
def test_a_missing_value_is_refused_unless_the_directive_says_what_to_do(table: Any) -> None:
    with pytest.raises(sqclp.ProgramError, match="missing=skip"):
        copied(table)
    assert copied(table, "#qdom b\n#input t(a, b) missing=skip\n#output t/2") == [("oslo", 1)]


def test_columns_are_typed_and_named_as_in_csv() -> None:
    program = sqclp.Program(
        "#qdom u\n#input t(town, people, area)#p\n#output t/3",
        tables={"t": [("oslo", 700, 454.5, 0.5)]},
    )
    rows = program.materialize()["t"]
    assert [str(it) for it in rows.to_arrow().schema.types] == [
        "large_string",
        "int64",
        "double",
        "double",
    ]
    assert rows.columns[:3] == ["arg1", "arg2", "arg3"]
    assert list(rows.to_pandas().columns) == rows.to_polars().columns == rows.columns
    assert rows.to_polars().rows() == list(rows) == [("oslo", 700, 454.5, 0.5)]


@pytest.mark.filterwarnings("ignore:.*by position")
def test_mixed_terms_come_back_as_objects_and_go_in_again() -> None:
    terms = [1, "a", sqclp.Compound("f", ("x", 2.5)), [1, ["b"]]]
    rows = sqclp.Program(COPY, tables={"t": list(enumerate(terms))}).materialize()["t"]
    assert rows.to_pandas()["arg2"].tolist() == rows.to_polars()["arg2"].to_list() == terms
    for frame in (rows, rows.to_pandas(), rows.to_polars(), rows.to_arrow()):
        assert copied(frame) == list(enumerate(terms))


def test_an_empty_predicate_has_its_columns() -> None:
    program = sqclp.Program("#qdom b\n#input t(a, b)\np(A) <-- t(A,B), B > 5", {"t": ROWS})
    assert program.materialize()["p"].to_pandas().shape == (0, 1)


def test_a_table_that_nothing_reads_is_refused() -> None:
    with pytest.raises(sqclp.Error, match="roads"):
        sqclp.Program(COPY, tables={"t": ROWS, "roads": ROWS})


@pytest.mark.parametrize("table", [5, {"a": [1], "b": [2]}, ["ab"], [(object(), 1)]])
def test_what_is_no_table_is_refused(table: Any) -> None:
    with pytest.raises(TypeError):
        copied(table)


def test_the_frame_libraries_are_optional() -> None:
    script = f"""
import sys
sys.modules.update(pandas=None, polars=None, pyarrow=None, numpy=None)
import sqclp
print(list(sqclp.Program({COPY!r}, {{"t": {ROWS}}}).materialize()["t"]))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == f"{ROWS}\n"
