"""Goals, proofs, functions, commits and errors."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas
import pytest

import sqclp

ROUTES = """#qdom w
#input road(start, end, km)
#output reach/1
reach(oslo)
reach(B) <-Km- reach(A), road(A,B,Km)"""
ROADS = [("oslo", "hamar", 126), ("hamar", "otta", 170)]


def routes() -> sqclp.Program:
    return sqclp.Program(ROUTES, tables={"road": ROADS})


def test_options_narrow_the_model_and_the_answers() -> None:
    assert list(routes().materialize(threshold=200)["reach"]) == [("hamar", 126), ("oslo", 0)]
    answers = routes().ask("reach(X)#W", top=2)
    assert (answers.columns, list(answers)) == (["X", "W"], [("oslo", 0), ("hamar", 126)])


def test_a_bound_value_is_never_syntax() -> None:
    hostile = "oslo,To,Km), road(_"
    program = sqclp.Program(ROUTES, tables={"road": [*ROADS, (hostile, "moss", 1)]})
    goal = "road(From,To,Km)"
    assert list(program.ask(goal, bind={"From": hostile})) == [("moss", 1)]
    assert list(program.ask(goal, bind={"From": "X"})) == []
    assert list(program.ask(goal, bind={"Km": 170})) == [("hamar", "otta")]
    with pytest.raises(sqclp.Error, match="Form"):
        program.ask(goal, bind={"Form": "oslo"})


def test_proximities_come_from_a_frame() -> None:
    close = pandas.DataFrame({"a": ["sofa"], "b": ["couch"], "degree": [0.8]})
    program = sqclp.Program("#qdom u\nsells(ann,sofa)", proximities=close)
    assert list(program.ask("sells(Who,couch)#W")) == [("ann", 0.8)]


def test_a_function_gives_values_and_tests() -> None:
    program = sqclp.Program(
        "#qdom b\nname(ann); name(bo); name(cyrus)\nloud($shout(N)) <-- name(N), not $short(N)",
        functions={"shout": lambda it: None if it == "cyrus" else it.upper(), "short": "bo".__eq__},
    )
    assert list(program.materialize()["loud"]) == [("ANN",)]


def test_an_exception_of_a_function_is_itself_and_aborts_the_commit() -> None:
    program = sqclp.Program(
        "#qdom b\n#input n(x)\n#output inverse/1\ninverse($inverse(X)) <-- n(X)",
        tables={"n": [(2,)]},
        functions={"inverse": lambda it: 1 / it},
    )
    with program.open() as base:
        with pytest.raises(ZeroDivisionError):
            base.commit(add={"n": [(4,), (0,)]})
        assert (base.commits, list(base.materialize()["inverse"])) == (0, [(0.5,)])
        assert list(base.commit(add={"n": [(4,)]}).added["inverse"]) == [(0.25,)]


def test_commits_give_their_changes_and_last_in_a_store(tmp_path: Path) -> None:
    shortcut = pandas.DataFrame({"km": [250], "start": ["oslo"], "end": ["otta"]})
    with routes().open(store=tmp_path / "kb.db") as base:
        changes = base.commit(add={"road": shortcut}, remove={"road": [ROADS[0]]})
        assert changes.number == 1
        assert list(changes.added["reach"]) == [("otta", 250)]
        assert list(changes.removed["reach"]) == [("hamar", 126), ("otta", 296)]
        assert len(base.commit("+ road(moss,ski,30)").added["reach"]) == 0
    with routes().open(store=tmp_path / "kb.db") as base:
        assert list(base.ask("reach(X)#W")) == [("oslo", 0), ("otta", 250)]
        assert base.explain("reach(otta)")


def test_a_commit_warns_of_digits_as_text_among_numbers() -> None:
    with routes().open() as base:
        with pytest.warns(sqclp.ProgramWarning, match="'126' is text, but column 3 of road/3 has numbers"):
            changes = base.commit(
                remove={"road": pandas.DataFrame(ROADS, columns=["start", "end", "km"]).astype(str)}
            )
        assert len(changes.removed["reach"]) == 0


def test_errors_carry_their_diagnostics() -> None:
    with pytest.raises(sqclp.ProgramError) as caught:
        sqclp.Program("#qdom u\np(a)\np(b")
    assert [(it.severity, it.line) for it in caught.value.diagnostics] == [("error", 3)]
    with pytest.raises(sqclp.LimitError):
        sqclp.Program("#qdom b\nn(0)\nn(X+1) <-- n(X)").materialize(max_rounds=50)
    with pytest.raises(sqclp.UsageError, match="top"):
        routes().materialize(top=0)
    with pytest.raises(KeyError, match="reach"):
        routes().materialize()["raech"]


def test_a_warning_points_at_the_caller() -> None:
    with pytest.warns(sqclp.ProgramWarning, match="rian") as caught:
        sqclp.Program("#qdom u\nrain(oslo)\nwet(X) <-- rian(X)")
    assert caught[0].filename == __file__


def test_a_proof_is_data_and_text() -> None:
    proof = routes().explain("reach(X)", bind={"X": "otta"})
    assert proof.steps[proof.proofs[0]].value == (296,)
    assert "reach(hamar)#126" in str(proof)
    assert not routes().explain("reach(moss)")


def test_a_notebook_shows_markup_as_text() -> None:
    hostile = "<script>&</td>"
    program = sqclp.Program(ROUTES, tables={"road": [("oslo", hostile, 1)]})
    pages = [
        f"<div>{program.materialize()._repr_html_()}</div>",
        program.explain("reach(X)", bind={"X": hostile})._repr_svg_(),
    ]
    for page in pages:
        assert hostile in "".join(ElementTree.fromstring(page).itertext())


def test_the_command_is_installed(tmp_path: Path) -> None:
    (tmp_path / "p.qclp").write_text("#qdom u\nrain(oslo)#0.5")
    command = Path(sys.executable).with_name("sqclp-eval")
    assert subprocess.check_output([command, tmp_path / "p.qclp"]) == b"rain(oslo)#0.5\n"
    assert subprocess.run([command, tmp_path / "none.qclp"], capture_output=True).returncode != 0
