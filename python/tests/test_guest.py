"""What a guest in a long-lived process owes it: threads, signals, forks, stacks and memory."""

import gc
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pytest

import sqclp
from sqclp import _progress

COPY = "#qdom b\n#input n(x)\n#output m/1\nm(X) <-- n(X)"
ENDLESS = "#qdom b\nn(0)\nn(X+1) <-- n(X)"
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")


def base() -> sqclp.KnowledgeBase:
    return sqclp.Program(COPY, tables={"n": [(-1,)]}).open()


def test_threads_share_a_knowledge_base() -> None:
    with base() as shared, ThreadPoolExecutor(4) as pool:
        numbers = pool.map(lambda it: shared.commit(add={"n": [(it,)]}).number, range(40))
        assert sorted(numbers) == list(range(1, 41))
        assert len(shared.ask("m(X)")) == 41


def test_use_after_closing_is_an_error_and_results_stay() -> None:
    with base() as closed:
        changes = closed.commit("+ n(1)")
    with pytest.raises(sqclp.UsageError, match="closed"):
        closed.ask("m(X)")
    assert list(changes.added["m"]) == [(1,)]


@linux
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_use_after_fork_is_an_error() -> None:
    with base() as parents:
        if (child := os.fork()) == 0:
            signal.alarm(30)
            try:
                parents.commit("+ n(1)")
            except sqclp.UsageError:
                parents.close()
                os._exit(0 if len(base().ask("m(X)")) == 1 else 2)
            finally:
                os._exit(1)
        assert os.waitpid(child, 0)[1] == 0
        assert parents.commit("+ n(2)").number == 1


@linux
def test_no_thread_outlives_its_object() -> None:
    def threads() -> set[str]:
        return set(os.listdir("/proc/self/task"))

    before, opened = threads(), base()
    assert threads() - before
    del opened
    gc.collect()
    # The system lists a thread for a moment after it has been joined.
    for _ in range(500):
        time.sleep(0.01 if threads() - before else 0)
    assert not threads() - before


def test_another_thread_runs_meanwhile_and_ctrl_c_cancels() -> None:
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        sqclp.Program(ENDLESS).materialize(max_rounds=2**31, timeout=60)


def test_an_interrupted_commit_changes_nothing() -> None:
    program = sqclp.Program("#qdom b\n#input go(x)\nn(X) <-- go(X)\nn(X+1) <-- n(X), X > 0", {"go": [(0,)]})
    with program.open(max_rounds=2**31, timeout=60) as opened:
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            opened.commit("+ go(1)")
        assert list(opened.commit("+ go(-1)").added["n"]) == [(-1,)]
        assert len(opened.ask("n(X)")) == 2


def test_a_long_run_shows_progress_on_a_terminal(
    capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with pytest.raises(sqclp.LimitError):
        sqclp.Program(ENDLESS).materialize(max_rounds=2**31, timeout=0.5)
    assert "sqclp: computing" in capsys.readouterr().err


def test_a_deep_term_on_a_small_stack_is_handled_or_refused() -> None:
    def nested(depth: int) -> Any:
        term: Any = "z"
        for _ in range(depth):
            term = [term]
        return term

    def work() -> int:
        program = sqclp.Program(COPY, tables={"n": [(nested(100),)]})
        assert len(program.ask("m(X)", bind={"X": nested(400)})) == 0
        with pytest.raises(ValueError, match="nested"):
            program.ask("m(X)", bind={"X": nested(600)})
        deep = sqclp.Program("#qdom b\nn(0,z)\nn(N+1,[X]) <-- n(N,X), N < 400")
        return len(list(deep.materialize()["n"]))

    threading.stack_size(256 << 10)
    try:
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(work).result() == 401
    finally:
        threading.stack_size(0)


def test_the_memory_limit_leaves_out_what_the_host_holds() -> None:
    held = b"x" * (300 << 20)
    program = sqclp.Program("#qdom b\nn(0)\nn(X+1) <-- n(X), X < 20000")
    assert len(program.materialize(max_memory=len(held) // 2)["n"]) == 20001
    with pytest.raises(sqclp.LimitError, match="memory"):
        sqclp.Program("#qdom b\nn(X) <-- X in 1..100000000").materialize(max_memory=20 << 20)
