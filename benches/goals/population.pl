% The pairs among N made-up regions whose population densities differ by less than a thousandth.
answer(N,pair(A,B)) :- density(N,A,D), density(N,B,E), D > E, 1000 * D < 1001 * E.

density(N,R,D) :- region(N,R), people(R,P), area(R,A), D is (P * 100) // A.

region(N,R) :- between(1,N,R).

people(R,P) :- P is 10000 + (R * 7919) mod 90001.
area(R,A) :- A is 50 + (R * 613) mod 997.
