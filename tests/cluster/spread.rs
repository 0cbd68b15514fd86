//! Tables and relations that no process holds whole.

use super::{Site, agrees_with_one_process, assert_all_fail, text};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Random edges between texts, with numbers of each kind. One node is the source of a third of them.
fn edges(count: usize, nodes: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(19);
    let mut edge = |number: usize| {
        let [from, to] = [(); 2].map(|()| random.random_range(0..nodes));
        let weight = ["1", "2.5", "0.25", "5000000000"][random.random_range(0..4)];
        format!(
            "n{},{}{to},{weight}\n",
            if number.is_multiple_of(3) { 0 } else { from },
            ["n", "n", "n", "Ø "][to % 4]
        )
    };
    "from,to,km\n".to_owned() + &(0..count).map(&mut edge).collect::<String>()
}

const TABLE: &str = "#qdom w\n#input edge(from, to, km) 'edges.csv'\n";
const REACH: &str = "reach(n0) <--\nreach(Y) <-K- reach(X), edge(X,Y,K)\n";

fn agrees(rules: &str, table: &str, arguments: &[&str]) -> String {
    let files = [
        ("p.qclp", &*format!("{TABLE}{REACH}{rules}")),
        ("edges.csv", table),
        ("near.prox", "cprox(n5,n9,0,0.5)"),
        ("changes", "+ edge(n0,new,1)\ncommit\n? reach(new)#W"),
    ];
    agrees_with_one_process(&files, &[&["p.qclp"], arguments].concat())
}

#[test]
fn a_skewed_graph_of_more_rows_than_a_round_and_more_texts_than_are_asked_singly() {
    let rules = "#output reach/1, loud/1, degree/2
loud($upper(X)) <-- reach(X), $length(X) = 4
degree(X,N) <-- reach(X), N = count{ Y : edge(X,Y,_) }, N > 12";
    let model = agrees(rules, &edges(120_000, 20_000), &[]);
    assert!(model.lines().count() > 15_000 && model.contains("degree(n0,") && model.contains("loud('N101')"));
}

#[test]
fn each_kind_of_join_finds_its_matches() {
    let picks: String = (1..10).map(|it| format!("pick({it},Y) <-- edge(n{it},Y,_)\n")).collect();
    for rules in [
        "path(X,Y) <-K- edge(X,Y,K)\npath(X,Z) <-K- path(X,Y), edge(Y,Z,K)",
        "path(X,Y) <-K- edge(X,Y,K)\npath(X,Z) <-- path(X,Y), path(Y,Z), reach(Z)",
        "triangle(X,Y,Z) <-- edge(X,Y,_), edge(Y,Z,_), edge(X,Z,_)",
        "sink(Y) <-- edge(_,Y,_), not edge(Y,_,_)\nall(N) <-- N = count{ X,Y : edge(X,Y,_) }",
        "sum(X,S,L) <-- reach(X), S = sum{ K,Y : edge(X,Y,K) }, L = list{ Y : edge(X,Y,_) }",
        "pair(f(X,[Y|Z])) <-- edge(X,Y,1), edge(Y,Z,1)\nback(X) <-- pair(f(X,[_|Z])), edge(Z,X,_)",
        "longer(X,Y) <-- edge(X,_,K), edge(X,Y,L), L > K, X @< Y",
        "alike(X,Y) <-- reach(X), reach(Y), X \\= Y, $levenshtein(X,Y) =< 1",
        "same(X) <-- reach(X), edge($lower($upper(X)),_,_)",
        "#prox near\nnext(Y) <-- edge(n5,Y,_)",
        "#best 2 way(To,_)\nway(n0,[]) <--\nway(Y,[X|W]) <-K- way(X,W), edge(X,Y,K)",
        "link(X,Y) <-- edge(X,Y,1)\nlink(Y,X) <-- link(X,Y)\nlink(X,Z) <-- link(X,Y), link(Y,Z)",
        "choice(X,N) <-- edge(X,n1,_), N in 1..2, $label([N])",
        &picks,
    ] {
        assert!(agrees(rules, &edges(200, 60), &[]).lines().count() > 200, "{rules}");
    }
}

#[test]
fn an_error_counts_only_where_the_rest_of_the_body_holds() {
    let rules = "big(X,B) <-- edge(_,X,K), K > 9, B = K * 1e300, not ";
    assert!(agrees(&format!("{rules}edge(_,X,_)"), &edges(200, 60), &[]).contains("reach("));
    assert_eq!(agrees(&format!("{rules}edge(X,_,_)"), &edges(200, 60), &[]), "");
}

#[test]
fn every_action_and_format_gives_the_same() {
    for arguments in [
        &["--count"][..],
        &["--format", "csv"],
        &["--format", "jsonl", "--threshold", "2"],
        &["--format", "plain-csv"],
        &["--top", "3"],
        &["--goal", "reach(X)#W, edge(X,'Ø 7',_)"],
        &["--goal", "edge(n0,Y,K), Z > K"],
        &["--explain", "reach('Ø 7')"],
        &["--updates", "changes"],
    ] {
        assert!(agrees("", &edges(200, 60), arguments).lines().count() > 1, "{arguments:?}");
    }
}

#[test]
fn later_rows_may_be_bad_or_have_compound_terms() {
    let site = Site::new(2, &[("p.qclp", TABLE), ("edges.csv", &(edges(50, 20) + "n1,n2\n"))]);
    assert_all_fail(&site.run(&[&["p.qclp", "--copied-rows", "2"][..]; 2]), "edges.csv:52");
    let table = edges(5000, 20).replacen("to", "to:term", 1).replace("Ø ", "m") + "n0,f(n4),1\n";
    assert!(agrees("inner(X) <-- reach(f(X)), reach(X)", &table, &[]).contains("inner(n4)"));
}

#[test]
fn the_same_rows_in_another_order_will_do_but_other_rows_will_not() {
    let (table, program) = (edges(50, 20), format!("{TABLE}{REACH}"));
    let reversed: String =
        table.lines().take(1).chain(table.lines().rev().take(50)).flat_map(|it| [it, "\n"]).collect();
    let files = [
        ("p.qclp", &*program),
        ("edges.csv", &table),
        ("reversed.csv", &reversed),
        ("more.csv", &(table.clone() + "a,b,1\n")),
    ];
    let usual: &[&str] = &["p.qclp", "--copied-rows", "2"];
    let run = |other| Site::new(2, &files).run(&[usual, &[usual, &["--input", other]].concat()]);
    assert_eq!(text(&run("edge=reversed.csv")[0].stdout), agrees("", &table, &[]));
    assert_all_fail(&run("edge=more.csv"), "different data for edge/3");
}

#[test]
fn each_process_writes_its_part_and_the_manifest_comes_last() {
    let (table, program) = (edges(200, 60), format!("{TABLE}{REACH}"));
    let site = Site::new(3, &[("p.qclp", &program), ("edges.csv", &table)]);
    let (usual, out): (&[&str], _) =
        (&["p.qclp", "--copied-rows", "2", "--output-dir", "out", "--parts"], site.0.path().join("out"));
    assert!(site.run(&[usual; 3]).iter().all(|it| it.status.success()));
    let manifest: serde_json::Value =
        serde_json::from_slice(&std::fs::read(out.join("manifest.json")).unwrap()).unwrap();
    let mut lines = Vec::new();
    for part in manifest["parts"].as_array().unwrap() {
        for file in part["files"].as_array().unwrap() {
            let path = out.join(part["folder"].as_str().unwrap()).join(file["file"].as_str().unwrap());
            let own: Vec<String> =
                std::fs::read_to_string(path).unwrap().lines().map(str::to_owned).collect();
            assert!(!own.is_empty() && file["lines"] == own.len());
            lines.extend(own);
        }
    }
    let mut whole: Vec<String> = agrees("", &table, &[]).lines().map(str::to_owned).collect();
    [&mut lines, &mut whole].into_iter().for_each(|lines| lines.sort());
    assert_eq!(lines, whole);

    let outputs = site.run(&[usual, usual, &usual[..3]]);
    assert_all_fail(&outputs[..1], "no folder for its part");
    assert!(!out.join("manifest.json").exists());
}

#[test]
fn a_reader_that_leaves_ends_all_quietly() {
    let site = Site::new(2, &[("p.qclp", TABLE), ("edges.csv", &edges(50_000, 20_000))]);
    let mut children = [0, 1].map(|process| site.start(&["p.qclp", "--copied-rows", "2"], Some(process)));
    drop(children[0].stdout.take());
    for output in children.map(|child| child.wait_with_output().unwrap()) {
        assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));
    }
}
