//! Real processes on loopback, compared with one process alone.

mod connections;
mod spread;

use std::net::TcpStream;
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use tempfile::TempDir;

/// A port that the system has picked could go to another test's connection before its process listens. So these lie below
/// the range that the system picks from, and none is given twice.
fn free_address() -> String {
    static GIVEN: AtomicU32 = AtomicU32::new(0);
    let next = || {
        format!(
            "127.0.0.1:{}",
            10_000 + (std::process::id() % 20 * 1000 + GIVEN.fetch_add(1, Relaxed)) % 20_000
        )
    };
    std::iter::repeat_with(next).find(|address| TcpStream::connect(address).is_err()).unwrap()
}

struct Site(TempDir);

impl Site {
    fn new(processes: usize, files: &[(&str, &str)]) -> Self {
        let site = Self(TempDir::new().unwrap());
        let hosts: Vec<String> = std::iter::repeat_with(free_address).take(processes).collect();
        let hosts = hosts.join("\n");
        for (name, text) in [("hosts", hosts.as_str())].iter().chain(files) {
            std::fs::write(site.0.path().join(name), text).unwrap();
        }
        site
    }

    fn start(&self, arguments: &[&str], process: Option<usize>) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqclp-eval"));
        command.current_dir(self.0.path()).args(arguments).args(["--workers", "2"]);
        if let Some(process) = process {
            command.args(["--hosts", "hosts", "--process", &process.to_string()]);
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn run(&self, each: &[&[&str]]) -> Vec<Output> {
        let children: Vec<_> = each.iter().enumerate().map(|(at, it)| self.start(it, Some(at))).collect();
        children.into_iter().map(|child| child.wait_with_output().unwrap()).collect()
    }
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

/// Gives what process 0 printed.
fn agrees_with_one_process(files: &[(&str, &str)], arguments: &[&str]) -> String {
    let alone = Site::new(1, files).start(arguments, None).wait_with_output().unwrap();
    // With so few copied rows, every table is spread and every join is partitioned.
    for (processes, copied_rows) in [(2, "100000"), (2, "1"), (3, "2")] {
        let arguments = [arguments, &["--copied-rows", copied_rows]].concat();
        let outputs = Site::new(processes, files).run(&vec![&arguments[..]; processes]);
        assert_eq!(text(&outputs[0].stderr), text(&alone.stderr));
        assert_eq!(text(&outputs[0].stdout), text(&alone.stdout));
        assert_eq!(outputs[0].status.code(), alone.status.code());
        for other in &outputs[1..] {
            assert_eq!((text(&other.stdout), other.status.success()), ("", alone.status.success()));
        }
    }
    text(&alone.stdout).to_owned()
}

fn assert_all_fail(outputs: &[Output], cause: &str) {
    for output in outputs {
        let message = text(&output.stderr);
        assert!(message.contains(cause) && !message.contains("panicked"), "{message}");
        assert_eq!((output.status.code(), text(&output.stdout)), (Some(1), ""));
    }
}

const TRIPS: &str = "#qdom (u,w)
#prox near
#output trip/3, total/2, lonely/1
leg(a,b,1.5); leg(b,c,2.25); leg(c,d,0.1); leg(e,f,3.5); leg(a,c,9.5)#(0.5,0)
trip(Y,[Y],K) <-(0.9,1)- leg(a,Y,K)
trip(Z,[Z|P],S) <-(0.9,1)- trip(Y,P,K), leg(Y,Z,L), S = K + L * 1.1, S < 20
total(X,S) <-- trip(X,_,_), S = sum{K : trip(X,_P,K)}
lonely(X) <-- leg(X,_,_), not trip(X,_,_)";
const NEAR: &str = "cprox(d,e,0,(0.8,2))";

#[test]
fn terms_and_numbers_made_at_run_time_mean_the_same_everywhere() {
    let model =
        agrees_with_one_process(&[("p.qclp", TRIPS), ("near.prox", NEAR)], &["p.qclp", "--materialize"]);
    assert!(model.contains("trip(c,[c,b],3.975)"), "{model}");
}

#[test]
fn texts_are_matched_and_ranked_across_processes() {
    let words: Vec<String> = (0..300).map(|it| format!("{},w{}x\n", it, it * 37 % 1000)).collect();
    let rules = "#qdom u
#input word(id, text) 'words.csv'
#output alike/2, seen/1
#prox $jaro_winkler >= 0.94 on word(text)
seen(X) <-- word(I,X), ( I in 1..3 ; I > 298 )
";
    let join = "alike(I,$upper(Y)) <-S- word(I,X), word(_,Y), X @< Y, S = $edit_similarity(X,Y), S >= 0.8";
    let updates = "+ word(300,w37xx)\ncommit\n- word(1,w37x)\ncommit\n";
    let measured = format!("{rules}alike(1,1)");
    let joined = format!("{}{join}", rules.replace("#prox", "%"));
    let ranked = format!("#best 2 alike(Word,_)\n{joined}");
    for program in [measured, joined, ranked] {
        let files = [("p.qclp", &*program), ("words.csv", &words.concat()), ("updates", updates)];
        assert!(agrees_with_one_process(&files, &["p.qclp"]).contains("seen(w37x)"));
        assert!(
            agrees_with_one_process(&files, &["p.qclp", "--updates", "updates"]).contains("+ seen(w37xx)")
        );
    }
}

#[test]
fn relations_larger_than_a_round_are_joined_and_gathered() {
    let program = "#output far/2
n(0)
n(Y) <-- n(X), X < 899, Y = X + 1
pair(X,Y) <-- n(X), n(Y)
far(X,Y) <-- pair(X,Y), pair(Y,X), X < Y";
    let counts = agrees_with_one_process(&[("p.qclp", program)], &["p.qclp", "--materialize", "--count"]);
    assert!(counts.contains(&(900 * 899 / 2).to_string()), "{counts}");
}

#[test]
fn counts_leave_out_what_only_another_rule_needed() {
    let program = "#qdom u
p(1)#0.9; p(2)#0.8; p(3)#0.3; p(4)#0.2; n(1); n(2); n(3); n(4); n(5)
q(X) <-- p(X)
r(X) <-- n(X), not q(X)";
    let count = |more: &[&str]| {
        let arguments = [&["p.qclp", "--count", "--threshold", "0.5"], more].concat();
        agrees_with_one_process(&[("p.qclp", program)], &arguments)
    };
    assert_eq!(count(&[]), "n/1 5\np/1 2\nq/1 2\nr/1 1\n");
    assert_eq!(count(&["--top", "3"]), "n/1 3\np/1 2\nq/1 2\nr/1 1\n");
}

#[test]
fn ranges_classes_selections_and_joins_of_many_atoms_span_processes() {
    let facts = (0..40).map(|it| format!("e({it},{}); t({it},{},{})\n", it * 7 % 31, it % 5, it * 3 % 40));
    let picks = (0..9).map(|it| format!("pick({it},Y) <-- e({it},X), far(X,Y), not far({it},Y)\n"));
    let rules = "#output far/2, size/2, rank/2, pick/2
far(X,Y) <-- e(X,Y)
far(X,W) <-- far(X,Y), far(Z,W), t(Y,K,Z), t(X,K,_), e(K,W)
s(X,Y) <-- far(X,Y), X > 20; s(Y,X) <-- s(X,Y); s(X,Z) <-- s(X,Y), s(Y,Z)
size(X,N) <-- e(X,_), N = count{ Y : s(X,Y) }
rank(X,R) <-- size(X,N), R = count{ Y : size(Y,M), M < N }\n";
    let program: String = [rules.to_owned()].into_iter().chain(facts).chain(picks).collect();
    let files = [
        ("p.qclp", program.as_str()),
        ("changes", "- e(22,30)\ncommit\n+ e(35,2)\n+ t(2,0,9)\n- e(3,21)\ncommit"),
    ];
    let model = agrees_with_one_process(&files, &["p.qclp", "--materialize", "--updates", "changes"]);
    assert!(
        ["pick(", "- size(", "+ rank(", "+ far(", "commit 2"].iter().all(|it| model.contains(it)),
        "{model}"
    );
}

#[test]
fn goals_are_answered() {
    let program = "fib(0,0); fib(1,1)
fib(N,F) <-- N > 1, A = N - 1, B = N - 2, fib(A,G), fib(B,H), F = G + H";
    let answers = agrees_with_one_process(&[("p.qclp", program)], &["p.qclp", "--goal", "fib(70,F)"]);
    assert_eq!(answers, "F = 190392490709135\n");
}

#[test]
fn updates_flow_and_a_faulty_one_is_aborted() {
    let updates = "+ leg(d,g(1),0.75)\ncommit\n+ cprox(b,f,0,(0.6,1))\n- leg(a,c,9.5)\ncommit
+ leg(b,h,1.7e308)\ncommit\n+ pprox(trip,tour,3,(0.5,1))\n- leg(c,d,0.1)\ncommit\n";
    let files = [("p.qclp", TRIPS), ("near.prox", NEAR), ("changes", updates)];
    let changes = agrees_with_one_process(&files, &["p.qclp", "--updates", "changes"]);
    assert!(changes.contains("abort") && changes.contains("commit 3"), "{changes}");
}

#[test]
fn an_infinite_model_ends_every_process() {
    let files = [("p.qclp", "n(z)\nn(s(X)) <-- n(X)")];
    assert_eq!(agrees_with_one_process(&files, &["p.qclp", "--materialize", "--max-rounds", "200"]), "");
}

#[test]
fn different_programs_or_data_refuse_to_start() {
    let files = [
        ("a.qclp", "p(1)\nq(X) <-- p(X)"),
        ("b.qclp", "p(1)\nr(X) <-- p(X)"),
        ("c.qclp", "p(2)\nq(X) <-- p(X)"),
    ];
    for (odd, cause) in [("b.qclp", "a different program"), ("c.qclp", "different data for p/1")] {
        let usual: &[&str] = &["a.qclp", "--materialize"];
        let outputs = Site::new(3, &files).run(&[usual, usual, &[odd, "--materialize"]]);
        assert_all_fail(&outputs, cause);
        assert_all_fail(&outputs, "process 2");
    }
}
