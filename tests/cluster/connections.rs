//! Processes that are missing, lost, of another version, malformed in what they send, or without the secret.

use super::{Site, assert_all_fail, text};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

#[test]
fn another_version_refuses_to_start() {
    let site = Site::new(2, &[("p.qclp", "p(1)")]);
    let hosts = std::fs::read_to_string(site.0.path().join("hosts")).unwrap();
    let listener = TcpListener::bind(hosts.lines().nth(1).unwrap()).unwrap();
    let leader = site.start(&["p.qclp", "--materialize"], Some(0));
    // The greeting that every version sends: its tag, the version, and here an empty list of hosts.
    let greeting = [&0u32.to_le_bytes()[..], &5u64.to_le_bytes(), b"0.0.1", &0u64.to_le_bytes()].concat();
    let (mut stream, _) = listener.accept().unwrap();
    stream.write_all(&greeting).unwrap();
    assert_all_fail(&[leader.wait_with_output().unwrap()], "is version 0.0.1, and process 0 is version");
}

#[test]
fn the_loss_of_a_process_ends_the_others() {
    for victim in [0, 2] {
        let site = Site::new(3, &[("p.qclp", "p(0)\nq(X) <-- p(X)")]);
        let mut children: Vec<_> =
            (0..3).map(|at| site.start(&["p.qclp", "--updates", "-"], Some(at))).collect();
        let mut input = children[0].stdin.take().unwrap();
        input.write_all(b"+ p(1)\ncommit\n").unwrap();
        let mut lines = BufReader::new(children[0].stdout.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap() == "commit 1"));
        let mut killed = children.remove(victim);
        killed.kill().unwrap();
        killed.wait().unwrap();
        let outputs: Vec<_> = children.into_iter().map(|child| child.wait_with_output().unwrap()).collect();
        assert_all_fail(&outputs, &format!("lost the connection to process {victim}"));
    }
}

#[test]
fn a_process_that_never_connects_is_named() {
    let outputs = Site::new(2, &[("p.qclp", "p(1)")]).run(&[&["p.qclp", "--materialize"]]);
    assert_all_fail(&outputs, "did not connect within 30 seconds");
}

#[test]
fn a_bad_hosts_file_is_an_error_with_its_line() {
    let site = Site::new(1, &[("p.qclp", "p(1)"), ("hosts", "# two\r\n127.0.0.1:7100\r\n127.0.0.1\r\n")]);
    assert_all_fail(&site.run(&[&["p.qclp", "--materialize"]]), "hosts:3");
}

#[test]
fn a_dropped_cluster_frees_its_port() {
    let site = Site::new(2, &[("p.qclp", "p(a)")]);
    let [hosts, file] = ["hosts", "p.qclp"].map(|name| site.0.path().join(name));
    let program = sqclp::Program::from_file(file, &sqclp::LoadOptions::default()).unwrap();
    let (follower, options) = (site.start(&["p.qclp"], Some(1)), sqclp::RunOptions::default().workers(2));
    let cluster = sqclp::Cluster::join(&hosts, 0, |error| panic!("{error}")).unwrap();
    cluster.lead(&program).unwrap();
    assert_eq!(program.materialize(&options.cluster(&cluster)).unwrap().len(), 1);
    cluster.finish(true);
    drop(cluster);
    assert!(follower.wait_with_output().unwrap().status.success());
    TcpListener::bind(std::fs::read_to_string(hosts).unwrap().lines().next().unwrap()).unwrap();
}

fn address(site: &Site, process: usize) -> String {
    std::fs::read_to_string(site.0.path().join("hosts")).unwrap().lines().nth(process).unwrap().to_owned()
}

#[test]
fn a_malformed_message_is_an_error() {
    let frame = |body: &[u8]| {
        let word = body.len() as u32 | 1 << 31;
        [&word.to_le_bytes()[..], &(!word).to_le_bytes(), body].concat()
    };
    // An `End` with a text that claims a terabyte.
    let huge = [&1u32.to_le_bytes()[..], &[1], &(1u64 << 40).to_le_bytes()].concat();
    let beat = 2u32.to_le_bytes();
    for bytes in [huge.clone(), [&beat[..], &frame(&huge)].concat(), [&beat[..], &[7; 64]].concat()] {
        let site = Site::new(2, &[("p.qclp", "p(1)")]);
        let listener = TcpListener::bind(address(&site, 1)).unwrap();
        let (leader, (mut stream, _)) = (site.start(&["p.qclp"], Some(0)), listener.accept().unwrap());
        stream.write_all(&bytes).unwrap();
        assert_all_fail(&[leader.wait_with_output().unwrap()], "sent a malformed message");
    }
}

const SECRETS: [(&str, &str); 4] = [
    ("p.qclp", "#input e(a, b) 'e.csv'"),
    ("e.csv", "a,b\nx,y\ny,z\nz,w\n"),
    ("right", "sesame\n"),
    ("wrong", "barley\n"),
];
const WITH_SECRET: &[&str] = &["p.qclp", "--copied-rows", "1", "--secret-file", "right"];

#[test]
fn a_stranger_is_turned_away_and_the_run_goes_on() {
    let site = Site::new(3, &SECRETS);
    let followers = [1, 2].map(|process| site.start(WITH_SECRET, Some(process)));
    // It claims to be process 0, for the control link and for timely's rows of the first job.
    for purpose in [0, 3] {
        let mut stream =
            std::iter::repeat_with(|| TcpStream::connect(address(&site, 1))).flatten().next().unwrap();
        stream.write_all(&[&b"sqclp?"[..], &[purpose], &[0; 16], &[0; 16 + 32]].concat()).unwrap();
        let mut reply = Vec::new();
        assert_eq!(stream.read_to_end(&mut reply).unwrap(), 16, "it gets a nonce and no proof");
    }
    let leader = site.start(WITH_SECRET, Some(0)).wait_with_output().unwrap();
    assert_eq!((text(&leader.stdout), text(&leader.stderr)), ("e(x,y)\ne(y,z)\ne(z,w)\n", ""));
    assert!(followers.map(|it| it.wait_with_output().unwrap()).iter().all(|it| it.status.success()));
}

#[test]
fn a_process_without_the_same_secret_is_named() {
    for (leader, follower, cause) in [
        (WITH_SECRET, &["p.qclp", "--secret-file", "wrong"][..], "does not have the same secret"),
        (WITH_SECRET, &["p.qclp"], "does not have the same secret"),
        (&["p.qclp"], WITH_SECRET, "process 1 has a secret, and process 0 has none"),
    ] {
        let site = Site::new(2, &SECRETS);
        let mut follower = site.start(follower, Some(1));
        assert_all_fail(&site.run(&[leader]), cause);
        follower.kill().and_then(|()| follower.wait()).unwrap();
    }
}
