"""Programs and knowledge bases."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

from . import _native as native
from . import _options, _tables
from ._errors import warn
from ._options import Path, Threshold
from ._progress import Progress
from ._proof import Explanation
from ._results import Changes, Model, Rows


class _Questions:
    """What a program and a knowledge base can both be asked."""

    _native: native.Program | native.Base

    def ask(
        self,
        goal: str,
        *,
        bind: Mapping[str, Any] | None = None,
        top: int | None = None,
        threshold: Threshold | None = None,
        workers: int | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        max_rounds: int | None = None,
    ) -> Rows:
        """The answers to a goal such as `reach(X)#W`, best first. Only what it needs is computed.

        `bind` gives values to some of its variables, which are then no columns of the answers.
        A value is never read as syntax, so this is the way to use text from a user. The other
        options are those of `Program.materialize`.
        """
        run = _options.run(threshold, top, bind, workers, timeout, max_memory, max_rounds)
        with Progress("searching") as progress:
            answers = self._native.ask(goal, run, progress)
        warn(answers.warnings())
        return Rows(answers.count(), answers.frame)

    def explain(
        self,
        atom: str,
        *,
        bind: Mapping[str, Any] | None = None,
        threshold: Threshold | None = None,
        workers: int | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        max_rounds: int | None = None,
    ) -> Explanation:
        """A best proof of an atom, or why it does not hold. `bind` must cover its variables."""
        run = _options.run(threshold, None, bind, workers, timeout, max_memory, max_rounds)
        with Progress("searching") as progress:
            return Explanation(*self._native.explain(atom, run, progress))


class Program(_Questions):
    """A checked program with its tables. It never changes, and any thread may use it."""

    _native: native.Program

    def __init__(
        self,
        text: str,
        tables: Mapping[str, Any] | None = None,
        *,
        proximities: Any = None,
        functions: Mapping[str, Callable[..., Any]] | None = None,
        facts_dir: Path | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
    ) -> None:
        """Loads a program from its text. The files that it names are relative to `facts_dir`.

        Each of `tables` replaces the file of the `#input` with that name. It is a data frame,
        anything with `__arrow_c_stream__`, an iterable of tuples, or a path. `proximities` is a
        table of two constants and their proximity. `functions` become `$name`, and must be pure.
        """
        load = _options.load(tables, proximities, functions, facts_dir, timeout, max_memory)
        self._load(text, None, load)

    @classmethod
    def from_file(
        cls,
        path: Path,
        tables: Mapping[str, Any] | None = None,
        *,
        proximities: Any = None,
        functions: Mapping[str, Callable[..., Any]] | None = None,
        facts_dir: Path | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
    ) -> Program:
        """As the constructor. The files that it names are by default relative to its folder."""
        program = cls.__new__(cls)
        load = _options.load(tables, proximities, functions, facts_dir, timeout, max_memory)
        program._load("", os.fspath(path), load)
        return program

    def _load(self, text: str, path: str | None, load: _options.Load) -> None:
        with Progress("loading") as progress:
            self._native = native.Program(text, path, load, progress)
        self._outputs = self._native.outputs()
        warn(self._native.warnings())

    def materialize(
        self,
        *,
        threshold: Threshold | None = None,
        top: int | None = None,
        workers: int | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        max_rounds: int | None = None,
    ) -> Model:
        """The model of the `#output` predicates, or of all if there are none.

        `threshold` is a number, or a tuple with `None` for a part without a bound. `top` keeps
        the best rows of each predicate. `timeout` is in seconds, and `max_memory` is the bytes
        that this call may add to the process.
        """
        run = _options.run(threshold, top, None, workers, timeout, max_memory, max_rounds)
        with Progress("computing") as progress:
            return Model(self._native.materialize(run, progress), self._outputs)

    def open(
        self,
        store: Path | None = None,
        *,
        threshold: Threshold | None = None,
        workers: int | None = None,
        timeout: float | None = None,
        max_memory: int | None = None,
        max_rounds: int | None = None,
    ) -> KnowledgeBase:
        """A knowledge base that keeps the model current. The limits apply to each commit.

        With `store`, it starts from the changes in that file, and adds its own to it.
        """
        run = _options.run(threshold, None, None, workers, timeout, max_memory, max_rounds)
        with Progress("computing") as progress:
            path = None if store is None else os.fspath(store)
            return KnowledgeBase(self._native.open(path, run, progress), self._outputs)

    def __repr__(self) -> str:
        return f"<Program {', '.join(f'{name}/{arity}' for name, arity in self._outputs)}>"


class KnowledgeBase(_Questions):
    """A live model, from `Program.open`. Threads may share it, and their calls take turns."""

    _native: native.Base

    def __init__(self, base: native.Base, outputs: list[tuple[str, int]]) -> None:
        self._native = base
        self._outputs = outputs

    def commit(
        self,
        text: str = "",
        *,
        add: Mapping[str, Any] | None = None,
        remove: Mapping[str, Any] | None = None,
    ) -> Changes:
        """Applies one transaction, and gives what it changed. After an error nothing has changed.

        `add` and `remove` have a table for each predicate. The lines of an update file in `text`
        go first, then `remove`, and then `add`.
        """
        adds = [(name, _tables.table(it)) for name, it in (add or {}).items()]
        removes = [(name, _tables.table(it)) for name, it in (remove or {}).items()]
        with Progress("committing") as progress:
            number, (added, removed), warnings = self._native.commit(text, adds, removes, progress)
        warn(warnings)
        return Changes(number, Model(added, self._outputs), Model(removed, self._outputs))

    def materialize(self) -> Model:
        """The whole current model, which is computed anew."""
        with Progress("computing") as progress:
            return Model(self._native.model(progress), self._outputs)

    @property
    def commits(self) -> int:
        """How many transactions have been committed, those in the store included."""
        return self._native.commits(Progress("waiting"))

    def close(self) -> None:
        """Ends its threads and lets go of the store. Results that it has given stay valid."""
        self._native.close()

    def __enter__(self) -> KnowledgeBase:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
