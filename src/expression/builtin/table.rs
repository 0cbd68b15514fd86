//! The table of built-in functions. A new function is one entry here.
//!
//! A plan names a function by its position, so the processes of a cluster must have the same table.

use super::Function::{self, Binary, Measured, OnTerms, Test, Unary};
use super::LinearForm::{self, Difference, Negation, Product, Ratio, Sum};
use super::Notation::{self, Call, Infix, Prefix};
use super::numbers::{self, bitwise, inexact};
use super::{Definition, VARIADIC, lists, regex, text, time};
use crate::similarity::Measure;
use crate::term::{ArithmeticFailure, Evaluated, Number, Term, Terms, View};

#[rustfmt::skip]
pub(super) const TABLE: &[Definition] = &[
    operator("+", Infix, Binary(Number::plus), |a, b| a + b).linear(Sum).overflows().rounds(),
    operator("-", Infix, Binary(Number::minus), |a, b| a - b).linear(Difference).overflows().rounds(),
    operator("*", Infix, Binary(Number::times), |a, b| a * b).linear(Product).overflows().rounds(),
    operator("/", Infix, Binary(Number::divided_by), |a, b| a / b).linear(Ratio).overflows().rounds(),
    operator("//", Infix, Binary(Number::quotient), |a, b| a / b).overflows(),
    operator("mod", Infix, Binary(Number::modulo), f64::rem_euclid),
    operator("-", Prefix, Unary(Number::negated), |a, _| -a).linear(Negation).overflows(),
    operator("abs", Call, Unary(Number::abs), |a, _| a.abs()).overflows(),
    operator("min", Call, Binary(|a, b| Ok(a.min(b))), f64::min).increasing(),
    operator("max", Call, Binary(|a, b| Ok(a.max(b))), f64::max).increasing(),
    // An interval stands only after `in`, which reads its ends. It has no value of its own.
    Definition { notation: Infix, ..numeric("..", Binary(|_, _| Err(ArithmeticFailure::Undefined)), f64::min) },

    numeric("$abs", Unary(Number::abs), |a, _| a.abs()).overflows().in_prolog("abs"),
    numeric("$min", Binary(|a, b| Ok(a.min(b))), f64::min).increasing().in_prolog("min"),
    numeric("$max", Binary(|a, b| Ok(a.max(b))), f64::max).increasing().in_prolog("max"),
    numeric("$floor", Unary(numbers::floor), |a, _| a.floor()).increasing().in_prolog("floor"),
    numeric("$ceil", Unary(numbers::ceiling), |a, _| a.ceil()).increasing().in_prolog("ceiling"),
    numeric("$round", Unary(|a| numbers::round(a, Number::integer(0))), |a, _| a.round()).increasing().in_prolog("round"),
    numeric("$round", Binary(numbers::round), |a, _| a).overflows(),
    numeric("$sqrt", Unary(|a| inexact(a.to_f64().sqrt())), |a, _| a.sqrt()).rounds(),
    numeric("$exp", Unary(|a| inexact(a.to_f64().exp())), |a, _| a.exp()).overflows().rounds(),
    numeric("$ln", Unary(numbers::logarithm), |a, _| a.ln()).rounds(),
    numeric("$sin", Unary(|a| inexact(a.to_f64().sin())), |a, _| a.sin()).rounds(),
    numeric("$cos", Unary(|a| inexact(a.to_f64().cos())), |a, _| a.cos()).rounds(),
    numeric("$tan", Unary(|a| inexact(a.to_f64().tan())), |a, _| a.tan()).rounds(),
    numeric("$asin", Unary(|a| inexact(a.to_f64().asin())), |a, _| a.asin()).rounds(),
    numeric("$acos", Unary(|a| inexact(a.to_f64().acos())), |a, _| a.acos()).rounds(),
    numeric("$atan2", Binary(|a, b| inexact(a.to_f64().atan2(b.to_f64()))), f64::atan2).rounds(),
    numeric("$pow", Binary(numbers::power), f64::powf).overflows().rounds(),
    numeric("$bit_and", Binary(|a, b| bitwise(a, b, |a, b| a & b)), |a, b| (a as i64 & b as i64) as f64),
    numeric("$bit_or", Binary(|a, b| bitwise(a, b, |a, b| a | b)), |a, b| (a as i64 | b as i64) as f64),
    numeric("$bit_xor", Binary(|a, b| bitwise(a, b, |a, b| a ^ b)), |a, b| (a as i64 ^ b as i64) as f64),
    numeric("$shift_left", Binary(numbers::shift_left), |a, b| a * b.exp2()).overflows(),
    numeric("$shift_right", Binary(numbers::shift_right), |a, b| (a / b.exp2()).floor()),
    general("$pi", 0, OnTerms(|_, terms| Ok(terms.make(View::Number(inexact(std::f64::consts::PI)?))))).gives_number().rounds(),

    general("$lower", 1, OnTerms(|it, terms| text::mapped(it[0], terms, str::to_lowercase))),
    general("$upper", 1, OnTerms(|it, terms| text::mapped(it[0], terms, str::to_uppercase))),
    general("$trim", 1, OnTerms(|it, terms| text::mapped(it[0], terms, |text| text.trim().to_owned()))),
    general("$unaccent", 1, OnTerms(|it, terms| text::mapped(it[0], terms, text::unaccent))),
    general("$length", 1, OnTerms(text::length)).gives_number(),
    general("$concat", VARIADIC, OnTerms(text::concat)),
    general("$substring", 3, OnTerms(text::substring)),
    general("$replace", 3, OnTerms(text::replace)),
    general("$extract", 2, OnTerms(regex::extract)).with_regex(),
    general("$text", 1, OnTerms(text::to_text)),
    general("$number", 1, OnTerms(text::to_number)).gives_number(),
    general("$split", 2, OnTerms(text::split)),
    general("$words", 1, OnTerms(text::words)),
    general("$join", 2, OnTerms(text::join)),
    general("$reverse", 1, OnTerms(text::reverse)),

    general("$contains", 2, Test(|it, terms| text::compared(it, terms, |whole, part| whole.contains(part)))),
    general("$starts_with", 2, Test(|it, terms| text::compared(it, terms, |whole, part| whole.starts_with(part)))),
    general("$ends_with", 2, Test(|it, terms| text::compared(it, terms, |whole, part| whole.ends_with(part)))),
    general("$matches", 2, Test(regex::matches)).with_regex(),
    general("$is_number", 1, Test(|it, terms| Ok(terms.number(it[0]).is_some()))),
    general("$is_text", 1, Test(|it, terms| Ok(text::is_text(it[0], terms)))),

    general("$days", 1, OnTerms(time::days)).gives_number(),
    general("$date", 1, OnTerms(time::date)),
    general("$seconds", 1, OnTerms(time::seconds)).gives_number(),
    general("$year", 1, OnTerms(|it, terms| time::part(it, terms, |date| date.year().into()))).gives_number(),
    general("$month", 1, OnTerms(|it, terms| time::part(it, terms, |date| date.month().into()))).gives_number(),
    general("$day", 1, OnTerms(|it, terms| time::part(it, terms, |date| date.day().into()))).gives_number(),
    general("$weekday", 1, OnTerms(|it, terms| time::part(it, terms, time::weekday))).gives_number(),

    general("$levenshtein", 2, Measured(Measure::Levenshtein)).gives_number(),
    general("$edit_similarity", 2, Measured(Measure::EditSimilarity)).gives_number().rounds(),
    general("$jaro_winkler", 2, Measured(Measure::JaroWinkler)).gives_number().rounds(),
    general("$word_similarity", 2, Measured(Measure::Words)).gives_number().rounds(),
    general("$trigram_similarity", 2, Measured(Measure::Trigrams)).gives_number().rounds(),

    general("$all_different", 1, Test(lists::all_different)).global(),
    Definition { notation: Infix, ..general("ins", 3, Test(lists::all_between)).global() },
    Definition { notation: Infix, ..general("ins", 2, Test(lists::all_among)).global() },
    // What is known has nothing left to label.
    general("$label", 1, Test(|_, _| Ok(true))).global(),
    general("$sum", 1, OnTerms(lists::sum)).gives_number().overflows().rounds().global(),
    general("$scalar_product", 2, OnTerms(lists::scalar_product)).gives_number().overflows().rounds().global(),
    general("$count", 2, OnTerms(lists::count)).gives_number().global(),
    general("$element", 2, OnTerms(lists::element)).global(),
    general("is evaluated", 1, Test(lists::is_evaluated)),

    // The first operand of these is the number of a function of the host. Its result may be a number, or any other term.
    general("a function of the host", VARIADIC, OnTerms(|call, terms| terms.call_host(call))).gives_number(),
    general("a test of the host", VARIADIC, Test(holds_for_host)),
];

/// What Prolog, Soufflé, SQL and Python call some of the functions, for hints.
pub(super) const OTHER_NAMES: &[(&[&str], &str)] = &[
    (&["lowercase", "tolower", "to_lower", "lcase", "downcase_atom", "string_lower"], "$lower"),
    (&["uppercase", "toupper", "to_upper", "ucase", "upcase_atom", "string_upper"], "$upper"),
    (&["strip"], "$trim"),
    (&["len", "strlen", "atom_length", "string_length"], "$length"),
    (&["cat", "atom_concat", "string_concat", "atomic_list_concat"], "$concat"),
    (&["substr", "sub_atom", "sub_string"], "$substring"),
    (&["to_string", "str", "atom_string", "term_to_atom"], "$text"),
    (&["to_number", "to_float", "atom_number"], "$number"),
    (&["split_string"], "$split"),
    (&["match", "like", "regexp", "re_match"], "$matches"),
    (&["startswith"], "$starts_with"),
    (&["endswith"], "$ends_with"),
    (&["edit_distance", "editdist", "levenshtein_distance"], "$levenshtein"),
    (&["ratio", "normalized_similarity", "levenshtein_similarity"], "$edit_similarity"),
    (&["jaro", "jarowinkler", "jaro_winkler_similarity"], "$jaro_winkler"),
    (&["jaccard"], "$word_similarity"),
    (&["similarity", "trigram"], "$trigram_similarity"),
    (&["power"], "$pow"),
    (&["log"], "$ln"),
    (&["ceiling"], "$ceil"),
    (&["band"], "$bit_and"),
    (&["bor"], "$bit_or"),
    (&["bxor", "xor"], "$bit_xor"),
];

fn holds_for_host(call: &[Term], terms: &Terms) -> Evaluated<bool> {
    match terms.call_host(call) {
        Err(ArithmeticFailure::Undefined) => Ok(false),
        result => result.map(|term| term.as_small() != Some(0) && terms.view(term) != View::Symbol("false")),
    }
}

const fn general(name: &'static str, arity: usize, function: Function) -> Definition {
    Definition {
        name,
        notation: Call,
        arity,
        function,
        approximate: |_, _| 0.0,
        linear: None,
        is_increasing: false,
        gives_number: false,
        can_overflow: false,
        can_round: false,
        takes_regex: false,
        is_global: false,
        prolog: None,
    }
}

const fn numeric(name: &'static str, function: Function, approximate: fn(f64, f64) -> f64) -> Definition {
    let arity = if matches!(function, Unary(_)) { 1 } else { 2 };
    Definition { approximate, ..general(name, arity, function) }.gives_number()
}

/// A function without a `$`. Prolog has each under the same name.
const fn operator(
    name: &'static str,
    notation: Notation,
    function: Function,
    approximate: fn(f64, f64) -> f64,
) -> Definition {
    Definition { notation, ..numeric(name, function, approximate) }.in_prolog(name)
}

impl Definition {
    const fn linear(self, form: LinearForm) -> Self {
        Self { linear: Some(form), ..self }
    }

    const fn increasing(self) -> Self {
        Self { is_increasing: true, ..self }
    }

    const fn gives_number(self) -> Self {
        Self { gives_number: true, ..self }
    }

    const fn overflows(self) -> Self {
        Self { can_overflow: true, ..self }
    }

    const fn rounds(self) -> Self {
        Self { can_round: true, ..self }
    }

    const fn global(self) -> Self {
        Self { is_global: true, ..self }
    }

    const fn with_regex(self) -> Self {
        Self { takes_regex: true, ..self }
    }

    const fn in_prolog(self, name: &'static str) -> Self {
        Self { prolog: Some(name), ..self }
    }
}
