//! The operators, and the claims of the table. The results of the `$` functions are in `tests/cases/functions`.

use super::Builtin;
use crate::term::{ArithmeticFailure::*, Number};

#[test]
fn results_are_those_of_decimal_arithmetic() {
    let number = |text| Number::parse(text).unwrap();
    for (left, name, right, result) in [
        ("1000000.1", "-", "1000000", Ok("0.1")),
        ("1", "-", "0.999999999999999", Ok("1e-15")),
        ("1e300", "+", "1e-300", Ok("1e300")),
        ("0", "+", "1e-300", Ok("1e-300")),
        ("2", "/", "3", Ok("0.666666666666667")),
        ("9223372036854775806", "/", "2", Ok("4611686018427387903")),
        ("2.5", "*", "-2", Ok("-5")),
        ("-7", "//", "2", Ok("-3")),
        ("-7", "mod", "2", Ok("1")),
        ("-9223372036854775808", "mod", "-1", Ok("0")),
        ("-9223372036854775808", "/", "-1", Err(Overflow)),
        ("1e300", "*", "1e300", Err(Overflow)),
        ("1.5", "/", "0", Err(Undefined)),
    ] {
        let outcome = Builtin::listed(name, 2).apply(&[number(left), number(right)]);
        assert_eq!(outcome, result.map(number), "{left} {name} {right}");
    }
}

/// The planner trusts these claims, so a wrong one would lose rows or errors.
#[test]
fn every_entry_does_what_it_claims() {
    let rising = ["-9223372036854775808", "-7", "-0.5", "0", "1", "2.25", "9223372036854775807", "1e300"];
    let numbers = rising.map(|text| Number::parse(text).unwrap());
    for entry in Builtin::all().filter(|it| it.takes_numbers() && *it != Builtin::INTERVAL) {
        for other in numbers {
            let results = numbers.map(|first| entry.apply(&[first, other][..entry.arity]));
            assert!(entry.can_overflow || !results.contains(&Err(Overflow)), "{}", entry.name);
            assert!(!entry.is_increasing || results.iter().flatten().is_sorted(), "{}", entry.name);
        }
        let exact = entry.apply(&[Number::integer(1), Number::integer(1)][..entry.arity]);
        assert!((exact.unwrap().to_f64() - (entry.approximate)(1.0, 1.0)).abs() < 1e-9, "{}", entry.name);
    }
}
