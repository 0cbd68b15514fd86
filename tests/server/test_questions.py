"""Goals, proofs and pages."""

import json
import random
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from openapi_spec_validator import validate

from serving import ROADS, Server

Serve = Callable[..., Server]


def test_the_description_is_openapi(serve: Serve) -> None:
    server = serve(ROADS)
    validate(server.description)
    assert server.ok("/health") == {"status": "ready"}


def test_goals_take_bindings_top_and_thresholds(serve: Serve) -> None:
    server = serve(ROADS)
    reply = server.ok("/v1/goals", {"goal": "drive(X)#W", "top": 2})
    assert reply["answers"] == [{"X": "oslo", "W": [0]}, {"X": "moss", "W": [60]}]
    assert (reply["commit"], reply["values"]) == (0, ["W"])
    for threshold in (126, [126], "126"):
        assert [one["X"] for one in server.ask("drive(X)", threshold=threshold)] == ["hamar", "moss", "oslo"]
    assert server.ask("road(A,B,_), drive(B)#W", bind={"A": "hamar"}) == [{"B": "otta", "W": [296]}]
    assert server.ask("drive(X)", bind={"X": "oslo), count(Y"}) == []
    assert server.ask("count(3)") == [{}]
    assert server.ask("X > 3") == [{"X": {"unknown": "_A"}, "constraints": ["_A > 3"]}]
    assert (
        "but one has oslo" in server.ok("/v1/goals", {"goal": "road('Oslo',B,K)"})["warnings"][0]["message"]
    )


def test_a_goal_may_reach_below_the_threshold_of_the_model(serve: Serve) -> None:
    server = serve(ROADS, "--threshold", "100")
    assert len(server.ask("drive(X)")) == 2
    assert len(server.ask("drive(X)", threshold=300)) == 4
    assert server.ask("road(_,X,_), not drive(X)") == []


def test_a_misspelt_goal_finds_its_answers(serve: Serve, tmp_path: Path) -> None:
    (tmp_path / "towns.csv").write_text("name,people\ntrondheim,210\nbergen,290\n")
    server = serve(
        "#qdom u\n#input town(name, people) 'towns.csv'\n#prox $edit_similarity >= 0.7 on town(name)"
    )
    assert server.ask("town(bergen,P)#W") == [{"P": 290, "W": [1]}]
    assert server.ask("town(trondhiem,P)#W") == [{"P": 210, "W": [0.777777777778]}]
    assert server.ask("town(trondhiem,P), P > 5") == [{"P": 210}]
    assert len(server.ask("town(X,P)")) == 2


def test_proofs_of_atoms_and_of_answers(serve: Serve) -> None:
    server = serve(ROADS)
    proof = server.ok("/v1/explanations", {"atom": "drive(otta)"})
    last = proof["steps"][proof["proofs"][0]]
    assert (last["value"], last["reason"]["line"], last["weakest"]) == ([296], 7, [0])
    proof = server.ok("/v1/explanations", {"goal": "road(_,X,K), drive(X)#W", "bind": {"X": "moss", "K": 60}})
    premises = proof["steps"][proof["proofs"][0]]["premises"]
    assert [proof["steps"][at]["conclusion"] for at in premises] == ["road(oslo,moss,60)", "drive(moss)"]
    assert (
        server.ok("/v1/explanations", {"atom": "drive(rome)"})["failures"][0] == "drive(rome) does not hold"
    )


def test_pages_and_lookups_follow_random_commits(serve: Serve) -> None:
    server, chance = serve("#qdom (u,w)\n#output 'a/b c'/2\n'a/b c'(X,Y) <-- e(X,Y,_)"), random.Random(18)
    # They are in the order of the model.
    terms = [-3, 2.5, 7, 2**62 + 1, "", "a", "é\"'", ["a"], {"name": "f", "arguments": [1]}]
    values, facts = [[0.9, 5], [0.5, 1], [0.4, 6]], set()
    for _ in range(40):
        changes = []
        for _ in range(chance.choice([1, 1, 3, 60])):
            x, y, kind, adds = (
                chance.randrange(9),
                chance.randrange(9),
                chance.randrange(3),
                chance.random() < 0.5,
            )
            (facts.add if adds else facts.discard)((x, y, kind))
            change = {"predicate": "e", "arguments": [terms[x], terms[y], kind], "value": values[kind]}
            changes.append(change | {"change": "add" if adds else "remove"})
        server.commit(*changes)
        best = sorted(one for one in facts if one[2] < 2 or not facts & {(*one[:2], 0), (*one[:2], 1)})
        found, after = [], ""
        while after is not None:
            page = server.ok(f"/v1/predicates/a%2Fb%20c/2?limit=17{after}")
            found += [(*fact["arguments"], fact["value"]) for fact in page["facts"]]
            after = page["next"] and f"&after={quote(page['next'])}"
        assert found == [(terms[x], terms[y], values[kind]) for x, y, kind in best]
        assert server.ok("/v1/predicates")["predicates"] == [
            {"predicate": "a/b c", "arity": 2, "count": len(best)}
        ]
        y = chance.randrange(9)
        answers = server.ask("'a/b c'(X,Y)#W", bind={"Y": terms[y]})
        expected = [{"X": terms[x], "W": values[kind]} for (x, b, kind) in best if b == y]
        assert sorted(map(json.dumps, answers)) == sorted(map(json.dumps, expected))


def test_bad_requests_say_what_is_wrong(serve: Serve) -> None:
    server = serve(ROADS)
    for path, body, status, cause in [
        ("/v1/goals", b"drive(X)", 400, "not a JSON object"),
        ("/v1/goals", b'{"goal": "\xff"}', 400, "bad request"),
        ("/v1/goals", {"goal": "drive(X"}, 400, "<goal>:1"),
        ("/v1/goals", {"goal": "drive(X)", "file": "x"}, 400, "unknown field `file`"),
        ("/v1/goals", {"goal": "drive(X)", "top": 0}, 400, "nonzero"),
        ("/v1/goals", {"goal": "drive(X)", "bind": {"Y": 1}}, 400, "Y"),
        ("/v1/goals", {"goal": "drive(X)", "threshold": -1}, 400, "-1"),
        ("/v1/goals", None, 405, "another method"),
        ("/v1/explanations", {"atom": "drive(X)"}, 400, "without variables"),
        ("/v1/explanations", {}, 400, "either"),
        ("/v1/explanations", {"atom": "drive(X)", "bind": {"X": None}}, 400, "a term must be"),
        ("/v1/transactions", {"changes": ["+ a", "commit"]}, 400, "leave it out"),
        ("/v1/transactions", {"changes": [3]}, 400, "change 1"),
        ("/v1/transactions", {"changes": ["+ a\n+ b"]}, 400, "change 1"),
        (
            "/v1/transactions",
            {"changes": ["+ a", {"change": "drop", "predicate": "a"}]},
            400,
            "<transaction>:2",
        ),
        ("/v1/predicates/drive/2", None, 404, "drive/2"),
        ("/v1/predicates/drive/one", None, 400, "one"),
        ("/v1/predicates/drive/1?limit=0", None, 400, "from 1 to"),
        ("/v1/predicates/drive/1?after=[1,2]", None, 400, "arguments"),
        ("/v1/changes?goal=drive(", None, 400, "<goal>:1"),
        ("/page/../program.qclp", None, 404, "no such route"),
    ]:
        found = server.refusal(path, body)
        assert found[0] == status and cause in found[1], (path, body, found)
    assert server.metric("sqclp_commit") == 0
    assert server.metric('sqclp_request_seconds_count{route="/v1/goals",status="400"}') == 7


def test_a_program_without_a_model_still_answers_goals(serve: Serve) -> None:
    server = serve("double(X,Y) <-- factor(F), Y = F * X\nfactor(2)")
    assert "not maintained" in server.notes
    assert not server.ok("/v1/predicates")["maintained"]
    events = server.subscribe(goal="double(4,Y)")
    assert not server.commit("+ factor(3)")["complete"]
    assert next(events)[2]["changes"] == [{"change": "add", "Y": 12}]
    assert server.refusal("/v1/changes")[0] == 409
