//! `--emit qclp` has no proximity, and the same model on the original predicates.

use crate::samples::{Sample, Shape, random};

fn assert_same_model(sample: &Sample) {
    let emitted = sample.output(&["--emit", "qclp"]);
    assert!(!emitted.contains("#prox"), "{emitted}");
    assert!(sample.assert_prints(&[], &Sample::new(&emitted, &[]).output(&[])), "the model is empty");
}

pub fn random_programs() {
    random(Shape::Recursive, 10).chain(random(Shape::Graph, 2)).for_each(|sample| assert_same_model(&sample));
}

pub fn negation_aggregates_and_values() {
    let program = "#qdom u\n#prox near\n\
        edge(a,b)#0.9; edge(b,c)#0.4; edge(a,c); node(a); node(c); node(e)\n\
        sink(X) <-- node(X), not edge(X,_)#0.5\n\
        degree(X,N) <-- node(X), N = count{ Y : edge(X,Y)#0.5, Y == c }\n\
        sure(X,W) <-- edge(X,c)#W\n";
    let proximity = "cprox(c,d,0,0.7).\npprox(edge,arc,2,0.8).\n".into();
    assert_same_model(&Sample { proximity, ..Sample::new(program, &[]) });
}

pub fn the_users_names_do_not_clash_with_new_ones() {
    let program = "#qdom u\n#prox near\np(a); prox_own_p(c); prox_close(a,c); 'two words'(a)\n";
    assert_same_model(&Sample { proximity: "cprox(a,b,0,0.7).\n".into(), ..Sample::new(program, &[]) });
}
