//! The rules of `--emit rewrite` give our answers, and what they cannot express is refused by name.

use regex::Regex;

use crate::generate::Generator;
use crate::rewriter;
use crate::samples::{Sample, assert_same_answers, seeds};
use crate::value::Domain;

const PROGRAM: &str = "\
join([],L,L)
join([H|T],L,[H|R]) <-- join(T,L,R)
size([],0)
size([_|T],N) <-- N = M + 1, size(T,M)
pick([H|T],H,T)
pick([H|T],X,[H|R]) <-- pick(T,X,R)
shuffle([],[])
shuffle(L,[X|P]) <-- pick(L,X,R), shuffle(R,P)
ordered([]); ordered([_])
ordered([A,B|T]) <-- A =< B, ordered([B|T])
split(_,[],[],[])
split(P,[H|T],[H|S],G) <-- H < P, split(P,T,S,G)
split(P,[H|T],S,[H|G]) <-- H >= P, split(P,T,S,G)
sort([],[])
sort([P|T],L) <-- join(A,[P|B],L), split(P,T,S,G), sort(S,A), sort(G,B)
weigh([],0)
weigh([H|T],W) <-- weigh(T,V), W = (V + H) * 2 + 1
colour(1,red); colour(2,'sky blue'); colour(2,mix(red,green))
paint(L,C) <-- pick(L,X,_), colour(X,D), C == coat(D), D \\= red
";

/// Each `@` stands for a random list.
const GOALS: [&str; 10] = [
    "join(@,@,L), size(L,N)",
    "join(A,B,@), join(B,A,C)",
    "shuffle(@,P), ordered(P)",
    "sort(@,L)",
    "ordered(@)",
    "pick(@,X,R), pick(R,Y,S), X > Y",
    "weigh(@,W)",
    "paint(@,C)",
    "size(@,2)",
    "pick(@,X,R), colour(X,C)",
];

fn random_goal(seed: u64) -> String {
    let mut generator = Generator::new(seed, Domain(&[]));
    let mut goal = GOALS[seed as usize % GOALS.len()].to_owned();
    while goal.contains('@') {
        let items: Vec<_> =
            (0..generator.pick(&[0, 2, 3, 4])).map(|_| generator.pick(&["1", "2", "3"])).collect();
        goal = goal.replacen('@', &format!("[{}]", items.join(",")), 1);
    }
    goal
}

pub fn rules_give_our_answers() {
    let variable = Regex::new("[A-Z]").expect("a valid pattern");
    let sample = Sample { goals: seeds(20).map(random_goal).collect(), ..Sample::new(PROGRAM, &[]) };
    assert_same_answers([sample], &[], |sample, goal| {
        let first = variable.find_iter(goal).filter(|it| goal.find(it.as_str()) == Some(it.start()));
        let names: Vec<_> = first.map(|it| it.as_str().to_owned()).collect();
        rewriter::answers(&sample.output(&["--goal", goal, "--emit", "rewrite"]), &names)
    });
}

pub fn what_rules_cannot_express_is_named() {
    for (clause, name) in [
        ("p(X) <-- q(X), not r(X)", "negation"),
        ("p(N) <-- N = count{ X : q(X) }", "an aggregate"),
        ("p(W) <-- q(1)#W", "reading a value"),
        ("p(X) <-- q(X)#0.5", "a threshold"),
        ("p(X) <-0.5- q(X)", "attenuation"),
        ("p(1)#0.5", "attenuation"),
        ("p(X) <-- X < 3, maximize(X)", "maximize"),
        ("#prox near\np(a)", "proximity"),
        ("p(X) <-- X > 1", "not simply moded"),
        ("p(X)", "nothing gives the variable X a value"),
    ] {
        let sample = Sample::new(&format!("#qdom u\n{clause}\nq(1); r(2)\n"), &[]);
        let sample = Sample { proximity: "cprox(a,b,0,0.5).\n".into(), ..sample };
        let outcome = sample.run(&["--goal", "p(X)", "--emit", "rewrite"]);
        let is_refused = outcome.exit == Some(1) && outcome.stdout.is_empty();
        assert!(is_refused && outcome.stderr.contains(name), "{clause}: {outcome:?}");
    }
}
