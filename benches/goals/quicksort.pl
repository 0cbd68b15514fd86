% Quicksort of N pseudo-random numbers.
answer(N,S) :- noise(N,1,L), sorted(L,[],S).

noise(0,_,[]).
noise(N,X,[X|T]) :- N > 0, M is N - 1, Y is (X * 48271) mod 2147483647, noise(M,Y,T).

sorted([],Rest,Rest).
sorted([P|T],Rest,S) :- split(T,P,Low,High), sorted(High,Rest,Upper), sorted(Low,[P|Upper],S).

split([],_,[],[]).
split([X|T],P,[X|Low],High) :- X =< P, split(T,P,Low,High).
split([X|T],P,Low,[X|High]) :- X > P, split(T,P,Low,High).
