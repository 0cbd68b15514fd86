% Written by sqclp-eval. `swipl FILE` prints the model, or the answers to the goal.
%
% 'q:p'(Arguments..., Threshold, Value) is the predicate p. Both are lists with a number for
% each part of the domain; in a threshold, `any` sets no bound.

:- use_module(library(clpr), [{}/1, maximize/1, dump/3]).
:- set_prolog_flag(occurs_check, true).
:- style_check(-singleton).
:- style_check(-discontiguous).
:- dynamic(q_link/4).
:- initialization((set_stream(user_output, encoding(utf8)), main, halt), main).

% Values

q_top(Top) :- q_domain(Parts), maplist(q_top, Parts, Top).
q_top(u, 1).
q_top(w, 0).

q_worse(u, A, B, C) :- C is min(A, B).
q_worse(w, A, B, C) :- C is max(A, B).
q_glb(Values, Glb) :- q_top(Top), q_domain(Parts), foldl(maplist(q_worse, Parts), Values, Top, Glb).

q_meets(Value, Bound) :- q_domain(Parts), maplist(q_meets, Parts, Value, Bound).
q_meets(_, _, any) :- !.
q_meets(u, Value, Bound) :- Value >= Bound * (1 - 1.0e-12).
q_meets(w, Value, Bound) :- Value =< Bound * (1 + 1.0e-12), (Bound < 1.0e15 -> Value =< Bound + 0.25 ; true).

q_both(A, B, Both) :- q_domain(Parts), maplist(q_both, Parts, A, B, Both).
q_both(_, any, B, B) :- !.
q_both(_, A, any, A) :- !.
q_both(u, A, B, C) :- C is max(A, B).
q_both(w, A, B, C) :- C is min(A, B).

% What the premises must meet. It fails if the attenuation alone misses the threshold.
q_remaining(Bound, Factor, Left) :-
    q_meets(Factor, Bound), q_domain(Parts), maplist(q_remaining, Parts, Bound, Factor, Left).
q_remaining(_, any, _, any) :- !.
q_remaining(u, Bound, Factor, Left) :- q_round(min(1, Bound / Factor), Left).
q_remaining(w, Bound, Factor, Left) :- q_round(max(0, Bound - Factor), Left).

q_conclude(Factor, Premises, Value) :-
    q_glb(Premises, Glb), q_domain(Parts),
    (   Parts == []
    ->  maplist(q_attenuate(u), Factor, [1], _), Value = []
    ;   maplist(q_attenuate, Parts, Factor, Glb, Value)
    ).
q_attenuate(u, Factor, _, _) :- Factor == 0, !, fail.
q_attenuate(u, Factor, A, B) :-
    number(Factor), Factor > 0, Factor =< 1, !, q_round(max(1.0e-300, Factor * A), B).
q_attenuate(w, Factor, A, B) :- number(Factor), Factor >= 0, !, q_round(Factor + A, B).
q_attenuate(Part, Factor, _, _) :- domain_error(attenuation(Part), Factor).

% Adds to a list of values of which none covers another.
q_union(Old, New, Best) :- foldl(q_add(q_meets), New, Old, Unsorted), msort(Unsorted, Best).
q_add(Covers, New, Old, Old) :- member(Known, Old), call(Covers, Known, New), !.
q_add(Covers, New, Old, [New|Kept]) :- exclude(call(Covers, New), Old, Kept).

% Proximity. An equation is close(Left, Right, Threshold, Value), and is solved when Value is set.

q_close_known(Equations) :-
    member(close(A, B, Bound, Value), Equations), var(Value), once((nonvar(A) ; ground(B))), !,
    q_close(A, B, Bound, Value), q_close_known(Equations).
q_close_known(_).
q_close_all(Equations) :-
    q_close_known(Equations),
    (   member(close(A, B, Bound, Value), Equations), var(Value)
    ->  q_close(A, B, Bound, Value), q_close_all(Equations)
    ;   true
    ).

q_close(A, B, _, Top) :- (var(A), var(B) ; \+ q_link(_, _, _, _)), !, A = B, q_top(Top).
q_close(A, B, Bound, Value) :- var(A), !, q_close(B, A, Bound, Value).
q_close(A, B, Bound, Value) :-
    (var(B) -> \+ \+ (copy_term_nat(A-B, Copy-Unknown), Copy = Unknown) ; true),
    A =.. [F|As], length(As, Arity), length(Bs, Arity),
    (G = F, q_top(Symbols) ; q_link(F, G, Arity, Symbols), q_meets(Symbols, Bound)),
    B =.. [G|Bs],
    maplist(q_close_part(Bound), As, Bs, Values), q_glb([Symbols|Values], Value).
q_close_part(Bound, A, B, Value) :- q_close(A, B, Bound, Value).

% Arithmetic. An expression has each term wrapped in t/2, which says whether it may be a rounded result.

% To 15 digits, and a whole number as an integer.
q_round(Expression, Number) :-
    Value is Expression,
    (   integer(Value)
    ->  (Value >> 63 =:= min(0, sign(Value)) -> Number = Value ; throw(error(evaluation_error(int_overflow), _)))
    ;   format(atom(Text), '~14e', [Value]), atom_number(Text, Float),
        (abs(Float) < 9.0e18, Float =:= truncate(Float) -> Number is truncate(Float) ; Number = Float)
    ).

q_value(t(Term, _), Term) :- !, number(Term).
q_value(Expression, Value) :-
    Expression =.. [Operator|Operands], maplist(q_value, Operands, Numbers),
    (memberchk(Operator, [/, //, mod]) -> Numbers \= [_, 0] ; true),
    (memberchk(Operator, [//, mod]) -> maplist(integer, Numbers) ; true),
    Plain =.. [Operator|Numbers], q_round(Plain, Value).

q_side(t(Term, _), Term) :- !.
q_side(Expression, Value) :- q_value(Expression, Value).

% X and Y are the values of A and B. They may differ by what rounding did.
q_equal(_, _, X, Y) :- X == Y, !.
q_equal(A, B, X, Y) :-
    number(X), number(Y), (float(X) ; float(Y)), !, Gap is abs(rationalize(X) - rationalize(Y)),
    Gap =< 1.0e-12 * max(abs(X), abs(Y)), q_error(A, E), q_error(B, F), Gap =< (E + F) * 1.001.

% How far rounding may have moved the value of an expression.
q_error(t(X, Origin), Error) :- !,
    (   Origin == rounded, float(X), q_round(X, X), format(atom(Short), '~12e', [X]), \+ atom_number(Short, X)
    ->  Error is abs(X) * 1.0e-13
    ;   Error = 0
    ).
q_error(Expression, Error) :-
    Expression =.. [Operator|Operands], maplist(q_value, Operands, Numbers), maplist(q_error, Operands, Errors),
    maplist([N, R]>>(R is rationalize(N)), Numbers, Known), q_exactly(Operator, Known, Exact),
    findall(Moved, (
        maplist([R, E, S]>>(member(Sign, [-1, 1]), S is R + Sign * rationalize(E)), Known, Errors, Shifted),
        q_exactly(Operator, Shifted, Other), Moved is abs(Other - Exact)), Moves),
    max_list([0|Moves], Inherited), q_value(Expression, Value), Error is abs(Exact - rationalize(Value)) + Inherited.
q_exactly(/, [A, B], Exact) :- !, B =\= 0, Exact is A rdiv B.
q_exactly(Operator, Numbers, Exact) :-
    (memberchk(Operator, [//, mod]) -> maplist(integer, Numbers) ; true), Plain =.. [Operator|Numbers], Exact is Plain.

q_compare(Symbol, A, B) :- ground(A-B), !, q_test(Symbol, A, B).
q_compare(=, t(A, _), t(B, _)) :- !, A = B.
q_compare(=, t(A, _), B) :- var(A), ground(B), !, q_value(B, A).
q_compare(=, A, t(B, _)) :- var(B), ground(A), !, q_value(A, B).
q_compare(\=, t(A, _), t(B, _)) :- !, dif(A, B).
q_compare(\=, A, B) :- !, when(ground(A-B), q_test(\=, A, B)).
q_compare(Symbol, A, B) :- q_real(A, X), q_real(B, Y), Constraint =.. [Symbol, X, Y], {Constraint}.

q_test(=, A, B) :- !, q_side(A, X), q_side(B, Y), q_equal(A, B, X, Y).
q_test(\=, A, B) :- !, q_side(A, X), q_side(B, Y), \+ q_equal(A, B, X, Y).
q_test(Symbol, A, B) :- q_value(A, X), q_value(B, Y), call(Symbol, X, Y).

% library(clpr) gives floats, which do not unify with integers. So it works on a twin of each unknown.
q_real(t(Term, _), Term) :- nonvar(Term), !, number(Term).
q_real(t(Unknown, _), Twin) :- get_attr(Unknown, q_twin, Twin), !.
q_real(t(Unknown, _), Twin) :- !,
    put_attr(Unknown, q_twin, Twin), freeze(Twin, (var(Unknown) -> q_round(Twin, Unknown) ; true)).
q_real(Expression, Twin) :-
    Expression =.. [Operator|_], memberchk(Operator, [//, mod]), !,
    q_real(t(Result, _), Twin), when(ground(Expression), q_value(Expression, Result)).
q_real(Expression, Real) :- Expression =.. [Operator|Operands], maplist(q_real, Operands, Reals), Real =.. [Operator|Reals].

q_twin:attr_unify_hook(Twin, Other) :- user:q_real(t(Other, _), Real), clpr:{Twin =:= Real}.

q_maximize(Expression) :- q_real(Expression, Real), maximize(Real).

% Aggregates, and reading a value

q_aggregate(Function, Tuple, Goal, Result) :-
    findall(Tuple, Goal, All), sort(All, Tuples), maplist(nth0(0), Tuples, Items),
    (Function == count -> length(Items, Value) ; maplist(number, Items), q_fold(Function, Items, Value)),
    q_round(Value, Result).
q_fold(sum, Items, Sum) :- sum_list(Items, Sum).
q_fold(min, Items, Least) :- min_list(Items, Least).
q_fold(max, Items, Greatest) :- max_list(Items, Greatest).

q_read(Goal, Value, Parts) :-
    Goal =.. [Name|All], append(Arguments, [Bound, Value], All),
    copy_term_nat(Arguments, Copy), append(Copy, [Bound, Found], Asked), Call =.. [Name|Asked],
    findall(Copy-[Found], Call, Pairs), q_best(Pairs, Best), member(Arguments-[Value], Best),
    (Value == [] -> Parts = [1] ; Parts = Value).

% Of pairs of a key and a list of values, those that no other of the same key covers.
q_best(Pairs, Best) :-
    keysort(Pairs, Sorted), group_pairs_by_key(Sorted, Groups),
    findall(Key-Values, (member(Key-All, Groups), foldl(q_add(maplist(q_meets)), All, [], Kept), member(Values, Kept)), Best).

% Printing, in the syntax of sqclp-eval

q_print_model(Name, Arguments, Value, Goal) :-
    findall(Arguments-[Value], Goal, Pairs), q_best(Pairs, Best),
    forall(member(Row-[Parts], Best), (
        q_write(Name), (Row == [] -> true ; write('('), q_each(q_write, ',', Row), write(')')),
        (Parts == [] -> true ; write('#'), q_write_value(Parts)), nl)).

q_print_answers(Fields, Shown, Values, Goal) :-
    findall(Answer-Values, (call_residue_vars(Goal, Waiting), q_answer(Shown, Waiting, Answer)), Pairs),
    q_best(Pairs, Best), map_list_to_pairs(q_badness, Best, Keyed), keysort(Keyed, Ordered),
    (Ordered == [] -> writeln(no) ; true),
    forall(member(_-((Terms-Constraints)-Chosen), Ordered), (
        (Fields == [] -> write(yes) ; q_each(q_write_field(Terms, Chosen), ', ', Fields)),
        (Constraints == [] -> true ; write(' {'), q_each(q_write_constraint, ', ', Constraints), write('}')), nl)).

q_badness(_-Values, Badness) :- q_glb(Values, Glb), q_domain(Parts), maplist(q_badness, Parts, Glb, Badness).
q_badness(u, Value, Badness) :- Badness is -float(Value).
q_badness(w, Value, Badness) :- Badness is float(Value).

q_answer(Shown, Waiting, Terms-Constraints) :-
    (   member(Unknown, Waiting), frozen(Unknown, Pending), sub_term(Part, Pending), compound(Part),
        (Part = (\+ _) ; Part = q_aggregate(_, _, _, _))
    ->  instantiation_error(Part)
    ;   true
    ),
    term_variables(Shown, Unknowns), copy_term_nat(Shown-Unknowns, Terms-Names),
    pairs_keys_values(Pairs, Unknowns, Names), convlist(q_with_twin, Pairs, Numeric),
    pairs_keys_values(Numeric, Twins, TwinNames), dump(Twins, Copies, Linear), Copies = TwinNames,
    copy_term(Unknowns, Names, Residue), convlist(q_residue, Residue, Others), append(Linear, Others, Constraints),
    term_variables(Terms-Constraints, All), foldl(q_name, All, 0, _).
q_with_twin(Unknown-Name, Twin-Name) :- get_attr(Unknown, q_twin, Twin), var(Twin).
q_residue(dif(A, B), A \= B).
q_residue(when(_, _:Goal), Goal).
q_name(q_unknown("", Number), Number, Next) :- Next is Number + 1.

q_write_field(Terms, _, Name-term(At)) :- nth0(At, Terms, Term), format('~w = ', [Name]), q_write(Term).
q_write_field(_, Values, Name-value(At, Part)) :-
    nth0(At, Values, Value), format('~w = ', [Name]),
    (integer(Part), nth0(Part, Value, Number) -> q_write_value([Number]) ; q_write_value(Value)).

q_write_constraint(Constraint) :- write_term(Constraint, [portray_goal(q_portray), spacing(next_argument)]).
q_portray(Float, _) :- float(Float), q_write(Float).
q_portray(q_unknown("", Number), _) :- q_write(q_unknown("", Number)).

q_write_value([]) :- !, write(1).
q_write_value([Number]) :- !, q_write_part(Number).
q_write_value(Numbers) :- write('('), q_each(q_write_part, ',', Numbers), write(')').
q_write_part(Number) :- Number >= 999999999999.5, Number < 999999999999999.5, !, Whole is round(Number), write(Whole).
q_write_part(Number) :- q_write_decimal(12, 11, Number).

% With at most so many digits, and an exponent only if it is very small or very large.
q_write_decimal(Digits, LargestPlain, Number) :-
    Float is Number + 0.0, Places is Digits - 1, format(string(Text), '~*e', [Places, Float]),
    split_string(Text, "e", "+", [Padded, Power]), number_string(Exponent, Power),
    number_string(Mantissa, Padded), format(string(Short), '~*g', [Digits, Mantissa]),
    (   between(-6, LargestPlain, Exponent)
    ->  (split_string(Short, ".", "", [_, Fraction]) -> string_length(Fraction, Length) ; Length = 0),
        Decimals is max(0, Length - Exponent), number_string(Rounded, Text), format('~*f', [Decimals, Rounded])
    ;   format('~we~d', [Short, Exponent])
    ).

q_each(_, _, []).
q_each(Write, Separator, [First|Rest]) :- call(Write, First), forall(member(Next, Rest), (write(Separator), call(Write, Next))).

% No term of a program has a string in it.
q_write(q_unknown("", Number)) :- !,
    Letter is 0'A + Number mod 26, Round is Number // 26,
    (Round =:= 0 -> format('_~c', [Letter]) ; format('_~c~d', [Letter, Round])).
q_write(Term) :- float(Term), !, q_write_decimal(15, 17, Term).
q_write(Term) :- (integer(Term) ; Term == []), !, write(Term).
q_write([First|Rest]) :- !, write('['), q_write(First), q_write_tail(Rest).
q_write(Term) :- compound(Term), !, Term =.. [Name|Arguments], q_write(Name), write('('), q_each(q_write, ',', Arguments), write(')').
q_write(Name) :-
    atom_codes(Name, [First|Rest]), between(0'a, 0'z, First), forall(member(Code, Rest), (Code < 128, code_type(Code, csym))), !, write(Name).
q_write(Name) :-
    atom_codes(Name, All), (All = [0'.|Codes] -> true ; Codes = All), % a leading dot only hides a name from Prolog
    write(''''), maplist(q_write_code, Codes), write('''').

q_write_tail([]) :- !, write(']').
q_write_tail([First|Rest]) :- !, write(','), q_write(First), q_write_tail(Rest).
q_write_tail(Tail) :- write('|'), q_write(Tail), write(']').

q_write_code(Code) :-
    (memberchk(Code-Letter, [39-39, 92-92, 10-0'n, 13-0'r, 9-0't]) -> format('\\~c', [Letter]) ; format('~c', [Code])).

% The program
