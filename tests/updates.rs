//! What `--updates` does in a conversation and over a long life. Single runs are in `cases/updates`.

#[path = "support/client.rs"]
mod client;
mod support;

use client::Client;
use support::Folder;

const ROADS: &str = "#qdom w\n#output at/1\nat(a); road(a,b,2)\nat(Y) <-K- at(X), road(X,Y,K)\n";

fn folder(program: &str) -> Folder {
    Folder::with([("p.qclp", program)])
}

#[test]
fn each_transaction_is_answered_before_the_next_is_written() {
    let folder = folder(ROADS);
    let mut client = Client::start(&folder, &["p.qclp"]);
    assert_eq!(client.commit("+ road(b,c,1)"), ["+ at(c)#3", "commit 1"]);
    assert_eq!(client.commit("+ road(a,c,1)"), ["- at(c)#3", "+ at(c)#1", "commit 2"]);
    assert_eq!(client.commit(""), ["commit 3"]);
    let end = client.finish();
    assert_eq!((end.exit, &*end.stdout), (Some(0), ""), "{end:?}");
}

#[test]
fn changes_without_a_commit_abort_at_the_end_of_standard_input() {
    let folder = folder(ROADS);
    let mut client = Client::start(&folder, &["p.qclp", "--store", "kb"]);
    client.send("+ road(b,c,1)\ncommit\n+ road(c,d,1)\n");
    let end = client.finish();
    assert_eq!((end.exit, &*end.stdout), (Some(1), "+ at(c)#3\ncommit 1\nabort\n"));
    assert!(end.stderr.contains("ended before these changes were committed"), "{end:?}");
    assert_eq!(folder.run(&["p.qclp", "--store", "kb"]).stdout, "at(a)#0\nat(b)#2\nat(c)#3\n");
}

/// `faulty` comes with a harmless change, which must be lost with it.
fn assert_only_one_aborts(rule: &str, options: &[&str], faulty: &str, cause: &str) {
    for workers in ["1", "3"] {
        let folder = folder(&format!("{}{rule}\n", ROADS.replace("#output", "#output n/1\n#output")));
        let mut client = Client::start(&folder, &[&["p.qclp", "--workers", workers], options].concat());
        assert_eq!(client.commit("+ road(b,c,1)"), ["+ at(c)#3", "commit 1"]);
        assert_eq!(client.commit(&format!("+ road(c,d,1)\n{faulty}")), ["abort"]);
        assert_eq!(client.commit("+ road(c,e,1)\n+ road(d,f,1)"), ["+ at(e)#4", "commit 2"]);
        assert_eq!(client.commit("+ road(c,d,2)"), ["+ at(d)#5", "+ at(f)#6", "commit 3"]);
        let end = client.finish();
        assert!(end.exit == Some(1) && end.stderr.contains(cause), "{end:?}");
    }
}

const COUNTING: &str = "n(Y) <-- n(X), Y = X + 1";

#[test]
fn an_overflow_aborts_one_transaction() {
    assert_only_one_aborts("n(Y) <-- side(X), Y = X * X", &[], "+ side(9000000000000000000)", "overflow");
}

#[test]
fn a_negative_cost_aborts_one_transaction() {
    assert_only_one_aborts("n(0)", &[], "+ road(d,g,-5)", "-5");
}

#[test]
fn an_infinite_model_aborts_one_transaction() {
    assert_only_one_aborts(COUNTING, &["--max-rounds", "200"], "+ n(0)", "--max-rounds");
}

#[test]
fn a_timeout_aborts_one_transaction() {
    assert_only_one_aborts(
        COUNTING,
        &["--max-rounds", "2000000000", "--timeout", "2"],
        "+ n(0)",
        "--timeout",
    );
}

/// Old terms are collected after 20,000 of them, and what is asserted must live through that.
#[test]
fn answers_stay_right_over_many_transactions_with_ever_new_constants() {
    const TRANSACTIONS: usize = 26_000;
    let mut changes = String::from("- road(a,b,2)\n+ road(a,hub(1),5)\n+ cprox(z,zed,0,9)\ncommit\n");
    let mut expected = String::from("- at(b)#2\n+ at(hub(1))#5\ncommit 1\n");
    for number in 2..=TRANSACTIONS {
        if number > 2 {
            changes += &format!("- road(hub(1),c{},1)\n", number - 1);
            expected += &format!("- at(c{})#6\n", number - 1);
        }
        changes += &format!("+ road(hub(1),c{number},1)\ncommit\n");
        expected += &format!("+ at(c{number})#6\ncommit {number}\n");
    }
    changes += "- road(a,hub(1),5)\n+ road(a,z,1)\ncommit\n";
    expected += &format!(
        "- at(c{TRANSACTIONS})#6\n- at(hub(1))#5\n+ at(z)#1\n+ at(zed)#9\ncommit {}\n",
        TRANSACTIONS + 1
    );

    let folder = Folder::with([("p.qclp", ROADS), ("changes.txt", &changes)]);
    let outcome = folder.run(&["p.qclp", "--updates", "changes.txt", "--workers", "1"]);
    assert_eq!(outcome.exit, Some(0), "{}", outcome.stderr);
    assert_eq!(outcome.stdout.lines().zip(expected.lines()).find(|(got, want)| got != want), None);
    assert_eq!(outcome.stdout.len(), expected.len());
}
