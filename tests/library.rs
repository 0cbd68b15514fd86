//! The library as an embedding program uses it.

use serde_json::json;
use sqclp::{
    Answers, Column, ErrorKind, Fact, KnowledgeBase, LoadOptions, Model, Program, Reason, RunOptions, Table,
    Term, Transaction, Updates, Watch,
};

const ROADS: &str = "#qdom (u,w)\n#output at/1\nat(oslo)\nat(Y) <-(1,Km)- at(X), road(X,Y,Km)";

fn program(text: &str) -> Program {
    Program::from_text(text, &LoadOptions::default()).unwrap()
}

fn open(text: &str) -> KnowledgeBase {
    program(text).open(&RunOptions::default()).unwrap()
}

fn facts(model: &Model) -> Vec<Fact> {
    model.facts().collect::<Result<_, _>>().unwrap()
}

fn road(from: &str, to: &str, km: i64) -> Fact {
    Fact::new("road", [from.into(), to.into(), km.into()])
}

fn at(place: &str, certainty: f64, km: f64) -> Fact {
    Fact::new("at", [place.into()]).with_value([certainty, km])
}

fn asserting(fact: &Fact) -> Transaction {
    Transaction::default().assert(fact)
}

/// The one term and the one value of each answer.
fn pairs(answers: &Answers) -> Vec<(Term, Vec<f64>)> {
    answers.iter().map(Result::unwrap).map(|it| (it.bindings[0].1.clone(), it.values[0].1.clone())).collect()
}

fn terms_of_every_kind() -> Vec<Term> {
    vec![
        i64::MAX.into(),
        (-0.25).into(),
        "12".into(),
        "it's\n- at(oslo)".into(),
        Term::List(vec![]),
        Term::List(vec![1.into(), "X".into()]),
        Term::Compound { name: "Big wheel".into(), arguments: vec![622.into()] },
        Term::Improper { items: vec!["a".into()], tail: Box::new("b".into()) },
    ]
}

#[test]
fn a_model_is_read_as_typed_facts() {
    let model = program("#qdom u\np(a,1) <-0.5-\nq([2.5])").materialize(&RunOptions::default()).unwrap();
    let p = Fact::new("p", ["a".into(), 1.into()]).with_value([0.5]);
    let q = Fact::new("q", [Term::List(vec![2.5.into()])]).with_value([1.0]);
    assert_eq!(facts(&model), [p, q.clone()]);
    assert_eq!(model.facts_of("q").map(Result::unwrap).collect::<Vec<_>>(), [q]);
}

#[test]
fn a_commit_gives_what_left_the_model_and_what_entered_it() {
    let mut base = open(ROADS);
    base.commit(&asserting(&road("oslo", "hamar", 126))).unwrap();
    let detour = road("oslo", "hamar", 140).with_value([0.9, 0.0]);
    let changes = base.commit(&asserting(&detour).retract(&road("oslo", "hamar", 126))).unwrap();

    assert_eq!((changes.number(), base.commits()), (2, 2));
    assert_eq!(facts(changes.removed()), [at("hamar", 1.0, 126.0)]);
    assert_eq!(facts(changes.added()), [at("hamar", 0.9, 140.0)]);
    assert_eq!(facts(&base.model().unwrap()), [at("hamar", 0.9, 140.0), at("oslo", 1.0, 0.0)]);
}

#[test]
fn a_proximity_is_asserted_and_retracted_as_a_fact() {
    let mut base = open(ROADS);
    let near = Fact::new("cprox", ["oslo".into(), "christiania".into(), 0.into()]).with_value([0.9, 0.0]);
    let added = base.commit(&asserting(&near)).unwrap();
    let removed = base.commit(&Transaction::default().retract(&near)).unwrap();
    assert_eq!(facts(added.added()), [at("christiania", 0.9, 0.0)]);
    assert_eq!(facts(removed.removed()), facts(added.added()));
}

#[test]
fn every_kind_of_term_comes_back_as_it_went_in() {
    let fact = Fact::new("Odd name", terms_of_every_kind());
    assert_eq!(facts(open("p(a)").commit(&asserting(&fact)).unwrap().added()), [fact]);
}

#[test]
fn a_failed_commit_changes_nothing() {
    let mut base = open(ROADS);
    let not_a_number = Fact::new("at", [f64::NAN.into()]);
    let too_few_parts = Fact::new("at", ["otta".into()]).with_value([0.5]);
    for faulty in [not_a_number, too_few_parts, at("otta", 1.5, 0.0), road("oslo", "otta", -1)] {
        let error = base.commit(&asserting(&road("oslo", "hamar", 126)).assert(&faulty)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Invalid, "{faulty}");
        assert_eq!((base.commits(), facts(&base.model().unwrap())), (0, vec![at("oslo", 1.0, 0.0)]));
    }
}

#[test]
fn errors_and_warnings_name_their_line() {
    let mut base = open(ROADS);
    let error = base.commit(&Transaction::from_text("+ at(a)\n\n+ at(X)")).unwrap_err();
    assert_eq!(error.diagnostics()[0].location(), Some(("<transaction>", 3)));
    let changes = base.commit(&Transaction::from_text("+ at(a)\n+ raod(a,b,1)")).unwrap();
    assert_eq!(changes.warnings()[0].location(), Some(("<transaction>", 2)));
}

#[test]
fn a_stream_gives_transactions_of_which_an_unfinished_one_fails() {
    let mut base = open(ROADS);
    let updates = Updates::from_stream("pipe", &b"+ at(a)\ncommit\ncommit\n+ at(b)\n"[..]);
    let added: Vec<_> = updates.map(|it| Some(base.commit(&it.unwrap()).ok()?.added().len())).collect();
    assert_eq!(added, [Some(1), Some(0), None]);
}

#[test]
fn a_store_has_one_writer_and_outlives_it() {
    let folder = tempfile::tempdir().unwrap();
    let (path, program, options) = (folder.path().join("kb"), program(ROADS), RunOptions::default());
    let mut base = program.open_store(&path, &options).unwrap();
    base.commit(&asserting(&road("oslo", "hamar", 126))).unwrap();
    assert!(program.open_store(&path, &options).is_err());
    drop(base);

    assert_eq!(program.open_store(&path, &options).unwrap().commits(), 1);
    let model = program.with_store(&path).unwrap().materialize(&options).unwrap();
    assert_eq!(facts(&model), [at("hamar", 1.0, 126.0), at("oslo", 1.0, 0.0)]);
}

#[test]
fn facts_go_through_json_unchanged() {
    let fact = Fact::new("p", terms_of_every_kind()).with_value([0.5, 3.0]);
    let expected = json!({
        "predicate": "p",
        "arguments": [
            i64::MAX, -0.25, "12", "it's\n- at(oslo)", [], [1, "X"],
            {"name": "Big wheel", "arguments": [622]}, {"items": ["a"], "tail": "b"},
        ],
        "value": [0.5, 3.0],
    });
    assert_eq!(serde_json::to_value(&fact).unwrap(), expected);
    assert_eq!(serde_json::from_str::<Fact>(&expected.to_string()).unwrap(), fact);
}

#[test]
fn json_may_leave_out_arguments_and_value() {
    assert_eq!(serde_json::from_str::<Fact>(r#"{"predicate": "ok"}"#).unwrap(), Fact::new("ok", []));
}

#[test]
fn answers_are_typed_named_and_best_first() {
    let program = program("#qdom w\nstack([])\nstack([1|T]) <-2- stack(T)");
    let answers = program.ask("stack(L)#W", &RunOptions::default().top(2)).unwrap();
    assert_eq!(pairs(&answers), [(Term::List(vec![]), vec![0.0]), (Term::List(vec![1.into()]), vec![2.0])]);
    let first = answers.iter().next().unwrap().unwrap();
    assert_eq!([&first.bindings[0].0, &first.values[0].0], ["L", "W"]);
}

#[test]
fn a_goal_that_fails_is_empty_and_one_that_does_not_parse_is_an_error() {
    let (program, options) = (program(ROADS), RunOptions::default());
    assert!(program.ask("at(hamar)", &options).unwrap().is_empty());
    assert_eq!(program.ask("at(", &options).unwrap_err().diagnostics()[0].location(), Some(("<goal>", 1)));
}

#[test]
fn a_proof_leads_to_written_and_asserted_facts() {
    let mut base = open(ROADS);
    base.commit(&asserting(&road("oslo", "hamar", 126).with_value([0.9, 0.0]))).unwrap();
    let explanation = base.explain("at(hamar)", &RunOptions::default()).unwrap();
    let [root] = explanation.proofs[..] else { panic!("not one proof: {explanation:?}") };
    let root = &explanation.steps[root];
    assert_eq!((root.conclusion.as_str(), &root.value[..]), ("at(hamar)", &[0.9, 126.0][..]));
    assert!(matches!(root.reason, Reason::Clause { line: 4, .. }), "{root:?}");
    let reasons: Vec<_> = root.premises.iter().map(|&step| &explanation.steps[step].reason).collect();
    assert!(matches!(reasons[..], [Reason::Fact { line: 3, .. }, Reason::Asserted]), "{reasons:?}");
    assert_eq!(root.weakest, [1]);
}

#[test]
fn a_proof_by_a_listed_proximity_is_read_back_from_its_json() {
    let mut base = open("#qdom u\nweather(fog)");
    let near = Fact::new("cprox", ["fog".into(), "mist".into(), 0.into()]).with_value([0.5]);
    base.commit(&asserting(&near)).unwrap();
    let explanation = base.explain("weather(mist)", &RunOptions::default()).unwrap();
    assert!(explanation.steps.iter().any(|step| matches!(step.reason, Reason::Proximity { .. })));
    let json = serde_json::to_string(&explanation).unwrap();
    assert!(!json.contains("measures"), "{json}");
    assert_eq!(serde_json::from_str::<sqclp::Explanation>(&json).unwrap(), explanation);
}

#[test]
fn an_atom_that_does_not_hold_has_failures_and_no_proof() {
    let explanation = program("at(oslo)").explain("at(otta)", &RunOptions::default()).unwrap();
    assert!(explanation.proofs.is_empty());
    assert_eq!(explanation.failures[0], "at(otta) does not hold");
}

#[test]
fn a_watched_goal_reports_answers_instead_of_the_model() {
    let mut base = open(ROADS);
    assert!(base.commit(&asserting(&road("oslo", "hamar", 126))).unwrap().added_answers().is_none());
    base.watch(Watch::Goal("at(X)#W".into())).unwrap();
    let changes = base.commit(&asserting(&road("oslo", "hamar", 100))).unwrap();
    assert_eq!(pairs(changes.removed_answers().unwrap()), [("hamar".into(), vec![1.0, 126.0])]);
    assert_eq!(pairs(changes.added_answers().unwrap()), [("hamar".into(), vec![1.0, 100.0])]);
    assert_eq!(facts(changes.added()), []);
}

fn lines(model: &Model) -> String {
    let mut text = Vec::new();
    model.write_text(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn tables_and_proximities_come_from_memory() {
    let options = LoadOptions::default()
        .table("sells", Table::from_rows([[Some("ann".into()), Some("sofa".into())]]))
        .proximities(Table::from_bytes(*b"sofa,couch,0.8\n"));
    let program = Program::from_text("#qdom u\n#input sells(who, item)", &options).unwrap();
    let mut base = program.open(&RunOptions::default()).unwrap();
    assert_eq!(lines(&base.model().unwrap()), "sells(ann,couch)#0.8\nsells(ann,sofa)#1\n");
    let more = Transaction::default().assert_table("sells", Table::from_bytes(*b"item,who\nlamp,bo\n"));
    assert_eq!(lines(base.commit(&more).unwrap().added()), "sells(bo,lamp)#1\n");
}

#[test]
fn a_table_of_changes_is_warned_of_once_if_its_numbers_meet_text() {
    let options = LoadOptions::default().table("code", Table::from_rows([[Some("7".into())]]));
    let program = Program::from_text("#input code(id)", &options).unwrap();
    let mut base = program.open(&RunOptions::default()).unwrap();
    let numbers = Transaction::default().retract_table("code", Table::from_bytes(*b"id\nx\n7\n8\n"));
    let warnings = Vec::from_iter(base.commit(&numbers).unwrap().warnings().iter().map(|it| it.to_string()));
    let says =
        |text: &str| text.contains("7 is a number, but column 1 of code/1 has text") && text.contains(":3");
    assert!(matches!(&warnings[..], [only] if says(only)), "{warnings:?}");
    let text = Transaction::default().retract_table("code", Table::from_rows([[Some("7".into())]]));
    assert!(base.commit(&text).unwrap().warnings().is_empty());
}

#[test]
fn a_bound_term_is_never_syntax() {
    let program = program("p('X',1); p('a), p(_',2)");
    for (text, number) in [("X", 1), ("a), p(_", 2)] {
        let answers = program.ask("p(Key,N)", &RunOptions::default().bind("Key", text)).unwrap();
        assert_eq!(answers.columns().unwrap(), [("N".to_owned(), Column::Integers(vec![number]))]);
    }
}

#[test]
fn the_error_of_a_function_of_the_host_is_the_source() {
    let options = LoadOptions::default().function("parse", |operands| match operands {
        [Term::Constant(text)] => Ok(Some(Term::Integer(i64::from_str_radix(text, 16)?))),
        _ => Ok(None),
    });
    let program =
        Program::from_text("hex(ff); hex(3)\n#output n/1\nn($parse(X)) <-- hex(X)", &options).unwrap();
    assert_eq!(lines(&program.materialize(&RunOptions::default()).unwrap()), "n(255)\n");
    let error = program.ask("N = $parse(zz)", &RunOptions::default()).unwrap_err();
    assert!(std::error::Error::source(&error).unwrap().is::<std::num::ParseIntError>());
}

#[test]
fn a_deep_term_needs_no_large_stack() {
    let work = || {
        let deep = format!("{}a{}", "f(".repeat(490), ")".repeat(490));
        let answers = program(&format!("p({deep})\nq(g(X)) <-- p(X)")).ask("q(X)", &RunOptions::default());
        answers.unwrap().len()
    };
    assert_eq!(std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap(), 1);
}
