% The constraints of problems.qclp, for SWI-Prolog.
:- use_module(library(clpfd)).

queens(N,Qs) :- length(Qs,N), Qs ins 1..N, safe(Qs), labeling([ff],Qs).
safe([]).
safe([Q|Qs]) :- apart(Qs,Q,1), safe(Qs).
apart([],_,_).
apart([P|Qs],Q,D) :- Q #\= P, Q #\= P + D, Q #\= P - D, E is D + 1, apart(Qs,Q,E).

magic(N,Xs) :- length(Xs,N), M is N - 1, Xs ins 0..M, numlist(0,M,Is), pairs_keys_values(Counts,Is,Xs),
    sum(Xs,#=,N), scalar_product(Is,Xs,#=,N), global_cardinality(Xs,Counts,[consistency(value)]), labeling([ff],Xs).

triple(N,[A,B,C]) :- [A,B,C] ins 1..N, A #< B, B #< C, A*A + B*B #= C*C, labeling([ff],[A,B,C]).

equations(Rows,Xs) :- length(Xs,7), Xs ins 0..10, maplist(holds(Xs),Rows), labeling([ff],Xs).
holds(Xs,[Total|Factors]) :- scalar_product(Factors,Xs,#=,Total).

sudoku(Clues,Groups,Xs) :- maplist(cell,Clues,Xs), Xs ins 1..9, maplist(distinct_in(Xs),Groups), labeling([ff],Xs).
cell(C,X) :- ( C =:= 0 -> true ; X = C ).
distinct_in(Xs,Group) :- maplist(item(Xs),Group,Ys), all_distinct(Ys).
item(Xs,I,Y) :- nth0(I,Xs,Y).
