"""Times finite-domain problems beside SWI-Prolog's clpfd and Gecode, and prints Markdown."""

from __future__ import annotations

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
SEARCH = "solve :: int_search(x, first_fail, indomain_min) satisfy;"
# Arto Inkala's puzzle of 2012.
SUDOKU = "800000000003600000070090200050007000000045700000100030001000068008500010090000400"


@dataclass
class Problem:
    name: str
    goal: str
    """It is the same in Prolog."""
    minizinc: str
    is_first_only: bool = False


def queens(n: int, is_first_only: bool) -> Problem:
    model = f"""array[1..{n}] of var 1..{n}: x;
        constraint forall(i, j in 1..{n} where i < j)
            (x[i] != x[j] /\\ x[i] != x[j] + (j - i) /\\ x[i] != x[j] - (j - i));"""
    return Problem(
        f"{n} queens, {'first' if is_first_only else 'all'}", f"queens({n},Xs)", model, is_first_only
    )


def magic(n: int) -> Problem:
    model = f"""array[0..{n - 1}] of var 0..{n - 1}: x;
        constraint forall(i in 0..{n - 1})(count(x, i, x[i]));
        constraint sum(x) = {n} /\\ sum(i in 0..{n - 1})(i * x[i]) = {n};"""
    return Problem(f"magic series {n}", f"magic({n},Xs)", model)


def equations(count: int) -> Problem:
    generator = random.Random(count)
    solution = [generator.randint(0, 10) for _ in range(7)]
    factors = [[generator.randint(-99999, 99999) for _ in solution] for _ in range(count)]
    rows = [[sum(a * x for a, x in zip(row, solution, strict=True)), *row] for row in factors]
    sums = (f"constraint sum(i in 1..7)({row[1:]}[i] * x[i]) = {row[0]};" for row in rows)
    return Problem(
        f"{count} equations", f"equations({rows},Xs)", "array[1..7] of var 0..10: x;" + "".join(sums)
    )


def triples(n: int) -> Problem:
    model = f"""array[1..3] of var 1..{n}: x;
        constraint x[1] < x[2] /\\ x[2] < x[3] /\\ x[1] * x[1] + x[2] * x[2] = x[3] * x[3];"""
    return Problem(f"Pythagorean triples to {n}", f"triple({n},Xs)", model)


def sudoku() -> Problem:
    clues = [int(it) for it in SUDOKU]
    units = [(at // 9, 9 + at % 9, 18 + at // 27 * 3 + at % 9 // 3) for at in range(81)]
    groups = [[at for at in range(81) if unit in units[at]] for unit in range(27)]
    lines = [f"constraint all_different([x[i] | i in {group}]);" for group in groups]
    lines += [f"constraint x[{at}] = {clue};" for at, clue in enumerate(clues) if clue]
    return Problem("sudoku", f"sudoku({clues},{groups},Xs)", "array[0..80] of var 1..9: x;" + "".join(lines))


def measure(command: list[str], marker: str, runs: int, limit: float) -> tuple[float, int | None]:
    """The median seconds, and the number of lines that start with the marker, if it ends within the limit."""
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        try:
            output = subprocess.check_output(command, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return limit, None
        seconds.append(time.perf_counter() - start)
        if seconds[0] > 1:
            break
    return statistics.median(seconds), sum(line.startswith(marker) for line in output.splitlines())


def compare(problem: Problem, command: str, folder: Path, runs: int, limit: float) -> None:
    model, flat = folder / "model.mzn", folder / "model.fzn"
    model.write_text(f'include "count.mzn"; include "all_different.mzn";\n{problem.minizinc}\n{SEARCH}')
    subprocess.run(["minizinc", "--solver", "gecode", "-c", model], check=True, stderr=subprocess.DEVNULL)
    ours = [command, str(HERE / "problems.qclp"), "--goal", problem.goal] + [
        "--top",
        "1",
    ] * problem.is_first_only
    solutions = f"once({problem.goal})" if problem.is_first_only else problem.goal
    prolog = [
        "swipl",
        "-O",
        "-g",
        f"forall({solutions}, (print(Xs), nl))",
        "-t",
        "halt",
        str(HERE / "problems.pl"),
    ]
    gecode = ["fzn-gecode", "-n", "1" if problem.is_first_only else "0", str(flat)]
    commands = [
        ([*ours, "--workers", "1"], "Xs"),
        ([*ours, "--workers", "2"], "Xs"),
        (prolog, "["),
        (gecode, "x ="),
    ]
    one, two, *peers = (measure(words, marker, runs, limit) for words, marker in commands)
    if len({count for _, count in [one, two, *peers] if count is not None}) != 1:
        sys.exit(f"{problem.name}: the numbers of solutions differ: {[one, two, *peers]}")
    cells = [problem.name, str(two[1]), f"{one[0]:.3f}", f"{two[0]:.3f}"]
    for seconds, count in peers:
        over = "> " if count is None else ""
        cells += [f"{over}{seconds:.2f}", f"{over}{seconds / two[0]:.1f}"]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", default="target/release/sqclp-eval")
    parser.add_argument("--runs", type=int, default=5, help="of each process that takes under a second")
    parser.add_argument(
        "--limit", type=float, default=60, help="the seconds after which a process is stopped"
    )
    arguments = parser.parse_args()
    print("| problem | solutions | s, 1 worker | s, 2 workers | s, clpfd | ratio | s, Gecode | ratio |")
    print("|---|" + "--:|" * 7)
    problems = [equations(10), equations(20), magic(64), magic(100), magic(200), triples(1000)]
    problems += [queens(8, False), queens(16, True), queens(30, True), sudoku(), queens(12, False)]
    with tempfile.TemporaryDirectory() as folder:
        for problem in problems:
            compare(problem, arguments.command, Path(folder), arguments.runs, arguments.limit)


if __name__ == "__main__":
    main()
