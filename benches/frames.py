"""Measures the Python package beside the command, SciPy and DuckDB, and prints Markdown."""

from __future__ import annotations

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import numpy
import pandas
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import sqclp

WORKLOADS = Path(__file__).parent / "workloads"
RATINGS = "soc-sign-bitcoinalpha.csv"
REACH = """
    WITH RECURSIVE reach(x, y) AS (
        SELECT source, target FROM rating
        UNION SELECT x, target FROM reach JOIN rating ON y = source
    ) SELECT * FROM reach"""


def compare(job: str, peer: str, ours: Callable[[], int], theirs: Callable[[], int], runs: int) -> None:
    """Each gives its number of rows. They take turns, so that a slow minute costs both."""
    seconds: tuple[list[float], list[float]] = [], []
    counts = set()
    for _ in range(runs):
        for times, work in zip(seconds, (ours, theirs), strict=True):
            start = time.perf_counter()
            counts.add(work())
            times.append(time.perf_counter() - start)
    if len(counts) != 1:
        sys.exit(f"{job}: the numbers of rows differ: {counts}")
    own, other = map(statistics.median, seconds)
    print(f"| {job} | {counts.pop()} | {own:.2f} | {peer} | {other:.2f} | {other / own:.2f} |")


def to_frame(workload: str, output: str, **tables: Any) -> int:
    program = sqclp.Program.from_file(WORKLOADS / f"{workload}.qclp", tables)
    return len(program.materialize()[output].to_pandas())


def count(command: Path, workload: str, data: Path) -> int:
    words = [str(command), str(WORKLOADS / f"{workload}.qclp"), "--facts", str(data), "--count"]
    return int(subprocess.check_output(words, stderr=subprocess.DEVNULL).split()[-1])


def by_scipy(segments: Any) -> int:
    shortest = segments.groupby(["a", "b"], as_index=False)["length"].min()
    size = max(shortest["a"].max(), shortest["b"].max()) + 1
    graph = csr_array((shortest["length"], (shortest["a"], shortest["b"])), shape=(size, size))
    sources = numpy.arange(0, size, 200)
    distances = dijkstra(graph, directed=False, indices=sources)
    rows, targets = numpy.nonzero(numpy.isfinite(distances))
    return len(pandas.DataFrame({"s": sources[rows], "b": targets, "d": distances[rows, targets]}))


def by_duckdb(ratings: Any) -> int:
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.register("frame", ratings)
        database.execute("CREATE TABLE rating AS SELECT source, target FROM frame")
        return len(database.sql(REACH).df())


def loading(rows: int, runs: int) -> None:
    """A graph with ten edges for each node, whose targets are scattered."""
    sources = numpy.arange(rows) // 10
    targets = numpy.random.default_rng(1).integers(rows // 10, size=rows)
    names = pandas.array([f"user_{it}" for it in range(rows // 10 + 1)], dtype=str)
    texts = {"a": names.take(sources), "b": names.take(targets), "p": (1 + targets % 99) / 100}
    for job, text, columns in [
        ("two integers", "#qdom b\n#input edge(a, b)", {"a": sources, "b": targets}),
        ("two texts and a certainty", "#qdom u\n#input edge(a, b)#p", texts),
    ]:

        def load(table: Any, text: str = text) -> int:
            sqclp.Program(text, {"edge": table})
            return rows

        with tempfile.TemporaryDirectory() as folder:
            frame, file = pandas.DataFrame(columns), Path(folder, "edges.csv")
            duckdb.from_df(frame).write_csv(str(file))
            compare(f"loading {job}", "the same CSV", partial(load, frame), partial(load, file), runs)


def commits(command: Path, runs: int, rounds: int = 2000) -> None:
    """The command applies the same transactions from a file, and its start is subtracted."""
    text = "#qdom u\n#input rain(place)\nwet(X) <-0.5- rain(X)\n"

    def in_python() -> float:
        with sqclp.Program(text, {"rain": [(-1,)]}).open() as base:
            start = time.perf_counter()
            for place in range(rounds):
                base.commit(add={"rain": [(place,)]})
            return time.perf_counter() - start

    def in_command(size: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "p.qclp").write_text(text)
            Path(folder, "rain.facts").write_text("-1\n")
            Path(folder, "u").write_text("".join(f"+ rain({it})\ncommit\n" for it in range(size)))
            start = time.perf_counter()
            subprocess.check_output([command, "p.qclp", "--updates", "u"], cwd=folder)
            return time.perf_counter() - start

    turns = [(in_python(), in_command(rounds) - in_command(0)) for _ in range(runs)]
    ours, engine = (statistics.median(seconds) / rounds * 1e3 for seconds in zip(*turns, strict=True))
    print(f"\nA commit of one row takes {ours:.3f} ms, and {engine:.3f} ms in the command.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public data")
    parser.add_argument("--command", type=Path, default=Path("target/release/sqclp-eval"))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--rows", type=int, default=10_000_000, help="the size of the loaded tables")
    arguments = parser.parse_args()
    data, runs, command = arguments.data, arguments.runs, arguments.command.resolve()
    ratings = pandas.read_csv(data / RATINGS, names=["source", "target", "score", "time"])
    segments = pandas.read_csv(data / "cal.cedge", sep=" ", names=["id", "a", "b", "length"])

    print("| job | rows | s | peer | s, peer | ratio |\n|---|--:|--:|---|--:|--:|")
    trust = partial(to_frame, "trust", "trusts", rating=ratings)
    compare("trust", "`--count`", trust, partial(count, command, "trust", data), runs)
    roads = partial(to_frame, "roads", "distance", segment=segments)
    compare("roads", "SciPy's `dijkstra`", roads, partial(by_scipy, segments), runs)
    reach = partial(to_frame, "reach", "reach", rating=ratings)
    compare("reach", "DuckDB's recursive query", reach, partial(by_duckdb, ratings), runs)
    loading(arguments.rows, runs)
    commits(command, runs)


if __name__ == "__main__":
    main()
