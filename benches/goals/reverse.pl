% Naive reverse of the numbers from 1 to N.
answer(N,R) :- upto(1,N,L), reversed(L,R).

upto(I,N,[]) :- I > N.
upto(I,N,[I|T]) :- I =< N, J is I + 1, upto(J,N,T).

reversed([],[]).
reversed([H|T],R) :- reversed(T,S), joined(S,[H],R).

joined([],L,L).
joined([H|T],L,[H|R]) :- joined(T,L,R).
