"""The code in the manual and in the example."""

import doctest
import runpy
from pathlib import Path

import pytest

import sqclp

ROOT = Path(__file__).parents[2]


def test_the_manual(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_the_docstring() -> None:
    outcome = doctest.testmod(sqclp)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_the_example_matches_by_embeddings() -> None:
    offers = runpy.run_path(str(ROOT / "examples/embeddings.py"))["offers"]
    assert offers[["Customer", "Shop"]].to_numpy().tolist() == [["ann", "north"], ["bo", "south"]]
