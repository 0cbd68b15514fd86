% The derivative of a formula with N leaves. No two parts are equal, so remembering calls saves nothing.
answer(N,D) :- formula(1,N,F), slope(F,D).

formula(I,I,power(x,I)).
formula(I,J,F) :- I < J, M is (I + J) // 2, K is M + 1, formula(I,M,A), formula(K,J,B), R is M mod 3, shape(R,A,B,F).

shape(0,A,B,sum(A,B)).
shape(1,A,B,product(A,B)).
shape(2,A,B,sum(log(A),B)).

slope(power(x,N),product(N,power(x,M))) :- M is N - 1.
slope(sum(A,B),sum(P,Q)) :- slope(A,P), slope(B,Q).
slope(product(A,B),sum(product(P,B),product(A,Q))) :- slope(A,P), slope(B,Q).
slope(log(A),ratio(P,A)) :- slope(A,P).
