//! The ways to write a rule that the engine rewrites or plans in a way of their own, in the notation of
//! [`notation`](super::notation). The last rule of each is the one that is printed.

pub struct Shape {
    /// What its plan shows if that has happened, in domain `b` and without proximity.
    pub sign: &'static str,
    /// About the most nodes that the naive evaluator copes with.
    pub nodes: i64,
    pub rules: &'static [&'static str],
}

const fn shape(sign: &'static str, nodes: i64, rules: &'static [&'static str]) -> Shape {
    Shape { sign, nodes, rules }
}

pub const SHAPES: &[Shape] = &[
    // A known argument on the side that the recursion does not keep.
    shape("factored", 16, &["p(X,Y) : edge(X,Y)", "p(X,Z) : edge(X,Y), p(Y,Z)", "q(Z) : start(X), p(X,Z)"]),
    shape("factored", 14, &["p(X,Y) : road(X,Y)", "p(X,Z) : p(X,Y), road(Y,Z)", "q(X) : p(X,101)"]),
    shape(
        "factored",
        14,
        &["p(X,Y) : road(X,Y)", "p(100,101)", "p(X,Z) : road(X,Y), p(Y,Z)", "q(X,Z) : start(X), p(X,Z)"],
    ),
    shape(
        "factored",
        16,
        &[
            "p(X,Y) : edge(X,Y)",
            "p(X,Z) : edge(X,Y), not mark(Y), p(Y,Z)",
            "q(X,Z) : mark(X), p(X,Z), mark(Z)",
        ],
    ),
    shape(
        "factored",
        12,
        &[
            "p(X,Y) : edge(X,Y)",
            "p(X,Z) : edge(X,Y), r(Z,Y)",
            "r(Z,X) : road(X,Y), p(Y,Z)",
            "q(Z) : p(102,Z)",
        ],
    ),
    shape(
        "factored",
        10,
        &[
            "p(X,Y) : edge(X,Y)",
            "p(X,Z) : edge(X,Y), p(Y,Z)",
            "p(X,Z) : p(X,Y), road(Y,Z)",
            "q(Z) : p(100,Z)",
        ],
    ),
    shape(
        "factored",
        14,
        &["p(X,X) : mark(X)", "p(X,Z) : edge(X,Y), p(Y,Z)", "q(X,N) : start(X), N = count Z / p(X,Z)"],
    ),
    shape(
        "factored",
        14,
        &[
            "p(X,Y) : edge(X,Y)",
            "p(X,Z) : edge(X,Y), p(Y,Z)",
            "q(Y) : start(Y)",
            "q(Z) : q(X), p(X,Z), Z > 103",
        ],
    ),
    // Sources that are not told apart, and arguments that are ignored.
    shape("context", 14, &["p(X,Y) : road(X,Y)", "p(X,Z) : p(X,Y), road(Y,Z)", "q(Z) : mark(X), p(X,Z)"]),
    shape(
        "context",
        14,
        &["p(X,Y) : edge(X,Y)", "p(X,Z) : edge(X,Y), p(Y,Z)", "q(Z) : mark(X), p(X,Z), start(Z)"],
    ),
    shape("[-_]", 14, &["p(X,Y) : edge(X,Y), mark(Y)", "p(X,Z) : road(X,Y), p(Y,Z)", "q(X) : p(X,Z)"]),
    // A known argument that the recursion keeps, under negation too.
    shape(
        "demand",
        14,
        &[
            "p(X,Y) : edge(X,Y)",
            "p(X,Z) : p(X,Y), road(Y,Z)",
            "r(Y) : start(X), p(X,Y)",
            "q(X,Y) : mark(X), p(X,Y), not r(Y)",
        ],
    ),
    shape(
        "demand",
        14,
        &["p(X,Y) : edge(X,Y)", "p(X,Z) : p(X,Y), edge(Y,Z)", "q(X,Y) : start(X), mark(Y), not p(X,Y)"],
    ),
    shape("demand", 14, &["p(X,Y) : edge(X,Y)", "p(X,Z) : p(X,Y), edge(Y,Z)", "q(Y) : p(100,Y), p(Y,100)"]),
    shape("demand", 14, &["p(X,Z) : edge(X,Y), road(Y,Z)", "q(Z) : start(X), p(X,Z)"]),
    // A recursion that makes numbers under a guard.
    shape(
        "n/2",
        6,
        &[
            "n(X,1) : start(X)",
            "n(Y,M) : n(X,N), edge(X,Y), N < 4, M = N + 1",
            "g(X,N) : n(X,N), N > 2",
            "q(X) : g(X,N), n(X,1)",
        ],
    ),
    // Closures.
    shape("step", 10, &["p(X,Y) : edge(X,Y)", "p(X,Z) : p(X,Y), p(Y,Z)", "q(X) : p(X,100)"]),
    shape(
        "class",
        8,
        &[
            "p(X,Y) : edge(X,Y), mark(X)",
            "p(100,101)",
            "p(Y,X) : p(X,Y)",
            "p(X,Z) : p(Y,Z), p(X,Y)",
            "q(X,Y) : start(X), p(X,Y)",
        ],
    ),
    shape(
        "step",
        5,
        &["p(X,K,Y) : tri(X,K,Y)", "p(X,K,Z) : p(X,K,Y), p(Y,K,Z)", "q(X,Y) : p(X,K,Y), mark(K)"],
    ),
    shape(
        "step",
        5,
        &[
            "p(X,K,Y) : tri(X,K,Y)",
            "p(X,100,Z) : p(X,100,Y), p(Y,100,Z)",
            "p(X,K,Z) : p(K,101,102), p(X,K,Y), p(Y,K,Z)",
            "p(Y,K,X) : p(X,K,Y), mark(K)",
            "p(X,102,Y) : p(X,101,Y)",
            "q(X,K) : p(X,K,100)",
        ],
    ),
    shape(
        "step",
        8,
        &[
            "p(X,a,Y) : edge(X,Y)",
            "p(X,b,Y) : road(X,Y), mark(X)",
            "p(a,b,a)",
            "p(X,a,Z) : p(X,a,Y), p(Y,a,Z)",
            "p(Y,a,X) : p(X,a,Y), p(a,b,a)",
            "p(X,K,Y) : p(X,b,Y), p(K,b,K)",
            "q(X,K) : p(X,K,100)",
        ],
    ),
    // Equivalences.
    shape(
        "component",
        14,
        &[
            "p(X,Y) : edge(X,Y), mark(X)",
            "p(Y,X) : p(X,Y)",
            "p(X,Z) : p(X,Y), p(Y,Z)",
            "q(X,N,M) : edge(X,W), N = count Y / p(X,Y), M = max Z / p(Z,W)",
        ],
    ),
    shape(
        "component",
        14,
        &[
            "p(X,Y) : edge(X,Y), start(X)",
            "p(X,X) : mark(X)",
            "p(Y,X) : p(X,Y)",
            "p(X,Z) : p(X,Y), p(Y,Z)",
            "q(X,Y) : edge(X,Y), not p(X,Y)",
            "q(X,X) : p(X,Y), Y < X",
        ],
    ),
    // Several growing atoms in one body.
    shape("at once", 6, &["q(X,Y) : edge(X,Y)", "q(C,Y) : q(C,L), q(C,R), tri(Y,L,R), mark(Y)"]),
    shape(
        "at once",
        5,
        &[
            "q(X,X) : mark(X)",
            "q(X,Y) : edge(X,Y), start(X)",
            "l(E,R,C) : q(E,Y), tri(Y,R,C)",
            "q(E,Y) : l(E,R,C), q(C,D), edge(R,S), tri(Y,S,D)",
        ],
    ),
    shape(
        "at once",
        5,
        &[
            "q(X,Y) : edge(X,Y)",
            "q(V,W) : q(X,Y), q(Z,W), tri(X,Z,V), tri(Y,W,V), not start(Z), X \\= W, road(V,U)",
        ],
    ),
    // Joins by inequalities.
    shape("range", 6, &["q(K,J) : at(K,T,V), span(J,L,H), L =< T, T < H"]),
    shape("range", 6, &["q(K,T,U) : at(K,T,V), at(K,U,W), abs T - U =< 2"]),
    shape("range", 6, &["q(T,U,D) : at(K,T,V), span(J,U,H), D = T - U, D > 0, D * 2 < 7"]),
    shape("range", 6, &["q(K,L,M) : span(K,L,H), span(J,M,I), L =< I, M =< H, K \\= J"]),
    shape("range", 6, &["b(T,V) : at(K,T,V), at(J,U,W), U > T, W < V", "q(T,V) : at(K,T,V), not b(T,V)"]),
    shape(
        "range",
        6,
        &["q(K,T) : at(K,T,V), start(K)", "q(J,H) : q(K,T), edge(K,J), span(J,L,H), L =< T, T =< H"],
    ),
    shape(
        "find any",
        6,
        &["b(K,T) : at(K,T,V), at(K,U,W), U > T", "q(K,T) : b(K,T), at(K,T,V), at(J,T,W), V \\= W"],
    ),
    shape(
        "find any",
        6,
        &["b(K,J) : at(K,T,V), at(J,U,W), U > T, V \\= W", "q(K) : b(K,J)", "q(K) : mark(K), not b(_,K)"],
    ),
    // Aggregates over inequalities.
    shape(
        "range",
        6,
        &[
            "q(T,N,M) : at(K,T,V), N = min D / at(J,U,W) ; U > T ; D = U - T, M = min E / at(K,S,Y) ; S < T ; E = T - S",
        ],
    ),
    shape(
        "range",
        6,
        &["q(K,T,N,M) : at(K,T,V), N = min U / at(K,U,W) ; U > T, M = max W / at(J,U,W) ; U + 1 =< T"],
    ),
    shape(
        "range",
        6,
        &["q(T,N,S) : at(K,T,V), N = count J / at(J,U,W) ; U < T, S = sum W J / at(J,U,W) ; U >= T"],
    ),
    shape("range", 6, &["q(K,L,H,S) : span(K,L,H), S = sum W J / at(J,U,W) ; L =< U ; U < H"]),
    shape(
        "range",
        6,
        &[
            "q(T,N,S) : at(K,T,V), N = count J L H / span(J,L,H) ; L =< T ; T < H, S = sum W U / at(J,U,W) ; abs U - T < 3",
        ],
    ),
    shape("range", 6, &["q(K,0) : start(K)", "q(J,N) : q(K,T), edge(K,J), N = min U / at(J,U,W) ; U > T"]),
    // Many rules that differ in their constants, which `?` stands for.
    shape("rules", 5, &["q(X,?) : tri(X,?,?)", "q(X,Y) : tri(X,?,Y), edge(Y,?)"]),
    shape("rules", 5, &["q(X,100) : start(X)", "q(Y,?) : q(X,?), edge(X,Y)"]),
    shape("rules", 5, &["q(X,?) : tri(X,Y,Z), Y >= ?, Y < ?", "q(X,?) : tri(X,Y,Z), Z = ?"]),
    shape("look up", 5, &["q(X) : tri(X,?,?), not edge(X,?)"]),
];
