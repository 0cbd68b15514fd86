//! The kinds of rule, over the tables of [`super::TABLES`].

use super::{Kind, Task};

pub const KINDS: &[Kind] = &[
    // Inequalities.
    Kind {
        name: "intervals",
        rules: "#output q/2
            q(S,B) <-- score(S), block(B,L,H), L =< S, S < H",
        task: Task::Model,
        lines: |n| 2 * n - 1,
    },
    Kind {
        name: "band",
        rules: "#output q/2
            q(S,T) <-- score(S), score(T), abs(S - T) < 8",
        task: Task::Model,
        lines: |n| 3 * n - 2,
    },
    Kind {
        name: "overlaps",
        rules: "#output q/2
            q(A,B) <-- block(A,L,H), block(B,M,I), A < B, L =< I, M =< H",
        task: Task::Model,
        lines: |n| n - 1,
    },
    Kind {
        name: "next",
        rules: "#output q/2
            q(S,D) <-- score(S), D = min{ T - S : score(T), T > S }",
        task: Task::Model,
        lines: |n| n - 1,
    },
    Kind {
        name: "rank",
        rules: "#output q/2
            q(S,N) <-- score(S), N = count{ T : score(T), T < S }",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "running sum",
        rules: "#output q/2
            q(I,S) <-- event(I,K,T,_), S = sum{ A,J : event(J,K,U,A), U =< T }",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "latest",
        rules: "#output q/1
            later(I,J) <-- event(I,K,T,_), event(J,K,U,_), U > T
            q(I) <-- event(I,_,_,_), not later(I,_)",
        task: Task::Model,
        lines: |_| 3,
    },
    Kind {
        name: "band on texts",
        rules: "#output q/2
            stamp($text(S)) <-- score(S)
            q(S,T) <-- stamp(S), stamp(T), D = $number(S) - $number(T), $abs(D) < 8",
        task: Task::Model,
        lines: |n| 3 * n - 2,
    },
    Kind {
        name: "rank of texts",
        rules: "#output q/2
            stamp($text(S)) <-- score(S)
            q(S,N) <-- stamp(S), N = count{ T : stamp(T), $number(T) < $number(S) }",
        task: Task::Model,
        lines: |n| n,
    },
    // Demand.
    Kind {
        name: "right-linear",
        rules: "p(X,Y) <-- step(X,Y)
            p(X,Z) <-- step(X,Y), p(Y,Z)",
        task: Task::Goal("p(0,Z)"),
        lines: |n| n,
    },
    Kind {
        name: "left-linear",
        rules: "#qdom w
            p(X,Y) <-K- leg(X,Y,K)
            p(X,Z) <-K- p(X,Y), leg(Y,Z,K)",
        task: Task::Goal("p(X,7)#W"),
        lines: |n| n,
    },
    Kind {
        name: "doubled",
        rules: "p(X,Y) <-- step(X,Y)
            p(X,Z) <-- p(X,Y), p(Y,Z)",
        task: Task::Goal("p(X,{n})"),
        lines: |n| n,
    },
    Kind {
        name: "counting up",
        rules: "p(L,H,L) <-- L =< H
            p(L,H,X) <-- L < H, M = L + 1, p(M,H,X)",
        task: Task::Goal("p(1,{n},X)"),
        lines: |n| n,
    },
    Kind {
        name: "from a rule",
        rules: "#output q/2
            p(X,Y) <-- step(X,Y)
            p(X,Z) <-- step(X,Y), p(Y,Z)
            s(0); s(5)
            q(X,N) <-- s(X), N = count{ Y : p(X,Y) }",
        task: Task::Model,
        lines: |_| 2,
    },
    Kind {
        name: "any source",
        rules: "#output q/1
            p(X,Y) <-- step(X,Y)
            p(X,Z) <-- p(X,Y), step(Y,Z)
            q(Y) <-- even(X), p(X,Y)",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "any target",
        rules: "#output q/1
            p(X,Y) <-- step(X,Y)
            p(X,Z) <-- step(X,Y), p(Y,Z)
            q(X) <-- p(X,_)",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "there and back",
        rules: "#output q/1
            p(X,Y) <-- ring(X,Y)
            p(X,Z) <-- p(X,Y), ring(Y,Z)
            q(Y) <-- p(0,Y), p(Y,0)",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "triples",
        rules: "#output q/1
            t(X,sub,Y) <-- step(X,Y)
            t(X,sub,Z) <-- t(X,sub,Y), t(Y,sub,Z)
            q(X) <-- t(0,sub,X)",
        task: Task::Model,
        lines: |n| n,
    },
    // Equivalences.
    Kind {
        name: "representative",
        rules: "#output q/2
            s(X,Y) <-- step(X,Y)
            s(Y,X) <-- s(X,Y)
            s(X,Z) <-- s(X,Y), s(Y,Z)
            q(X,M) <-- step(X,_), M = min{ Y : s(X,Y) }",
        task: Task::Model,
        lines: |n| n,
    },
    Kind {
        name: "same class",
        rules: "#output q/2
            s(X,Y) <-- step(X,Y)
            s(Y,X) <-- s(X,Y)
            s(X,Z) <-- s(X,Y), s(Y,Z)
            q(X,Y) <-- ring(X,Y), s(X,Y)",
        task: Task::Model,
        lines: |n| n,
    },
    // Many rules.
    Kind {
        name: "constants",
        rules: "#qdom u
            #output q/2
            q(K,{i}) <-0.5- event({i},K,_,_)",
        task: Task::Model,
        lines: |n| n / 10,
    },
    Kind {
        name: "brackets",
        rules: "#output q/2
            q(X,{i}) <-- step(X,Y), X =< {i}, Y > {i}",
        task: Task::Model,
        lines: |n| n / 10,
    },
    Kind {
        name: "predicates",
        rules: "#output q/1
            p{i}(Y) <-- step({i},X), ring(X,Y); q(Y) <-- p{i}(Y)",
        task: Task::Model,
        lines: |n| n / 10,
    },
    // Updates.
    Kind {
        name: "live total",
        rules: "#output q/1
            q(S) <-- S = sum{ P : score(P) }",
        task: Task::Updates("+ score(-1{i})"),
        lines: |n| n / 5,
    },
    Kind {
        name: "live labels",
        rules: "#qdom w
            #output q/1
            q(X) <-K- step(X,_), K = X + 1000000
            q(Y) <-- q(X), step(X,Y)",
        task: Task::Updates("+ step({i},-1{i})"),
        lines: |n| n / 10,
    },
    Kind {
        name: "live best of many",
        rules: "#qdom w
            #output q/0
            q <-K- even(K), K mod 10 = 0",
        task: Task::Updates("- even({i})"),
        lines: |n| n / 5 - 1,
    },
    Kind {
        name: "live classes",
        rules: "#output q/1
            s(X,Y) <-- step(X,Y)
            s(Y,X) <-- s(X,Y)
            s(X,Z) <-- s(X,Y), s(Y,Z)
            q(X) <-- s(0,X)",
        task: Task::Updates("+ step(-1{i},{i})"),
        lines: |n| n / 10,
    },
    Kind {
        name: "live rules",
        rules: "#output q/2
            z(0,0)
            e{i}(1,1); q({i},Y) <-- step(X,2), e{i}(X,Y), not z(Y,{i})",
        task: Task::Updates("- e{i}(1,1)"),
        lines: |n| n / 10,
    },
];
