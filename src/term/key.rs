//! Writes terms as bytes that sort as the terms do, so that a process can order terms that it does not have.

use super::{Term, Terms, View};

/// An `i64` has up to this many digits.
const DIGITS: u32 = 19;

impl Terms {
    /// No key is the start of another, so the keys of a row's terms can simply follow each other.
    pub fn write_sort_key(&self, term: Term, key: &mut Vec<u8>) {
        let mut pending = smallvec::SmallVec::<[Term; 8]>::from_slice(&[term]);
        let name = |term: Term, text: &str, key: &mut Vec<u8>| {
            key.extend_from_slice(text.as_bytes());
            // A text has no zero byte. A reserved term goes before the constant that is spelt like it.
            key.extend([0, u8::from(term > Term::ANY)]);
        };
        while let Some(term) = pending.pop() {
            match self.view(term) {
                View::Number(number) if number.digits == 0 => key.push(1),
                View::Number(number) => {
                    let length = number.digits.unsigned_abs().ilog10() + 1;
                    let magnitude = (number.exponent + length as i32 + i32::from(i16::MAX)) as u16;
                    let digits = number.digits.unsigned_abs() * 10u64.pow(DIGITS - length);
                    let (tag, flip) = if number.digits < 0 { (0, u8::MAX) } else { (2, 0) };
                    key.push(tag);
                    key.extend(
                        magnitude
                            .to_be_bytes()
                            .into_iter()
                            .chain(digits.to_be_bytes())
                            .map(|byte| byte ^ flip),
                    );
                }
                View::Symbol(text) => {
                    key.push(3);
                    name(term, text, key);
                }
                View::Compound(functor, arguments) => {
                    let View::Symbol(text) = self.view(functor) else {
                        unreachable!("a constructor has a name")
                    };
                    key.push(4);
                    name(functor, text, key);
                    key.extend((arguments.len() as u32).to_be_bytes());
                    pending.extend(arguments.iter().rev().copied());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Number;

    #[test]
    fn keys_sort_as_terms_do() {
        let terms = Terms::over(&Default::default());
        let numbers = "-1e300 -9223372036854775808 -10 -9.5 -1e-300 0 1e-300 0.5 1 9 10 10.5 9223372036854775807 1e19 1e300";
        let numbers = numbers.split(' ').map(|text| View::Number(Number::parse(text).unwrap()));
        let symbols = ["", "[]", "[|]", "a", "a\u{1}", "ab", "é"].map(View::Symbol);
        let mut all: Vec<Term> =
            numbers.chain(symbols).map(|view| terms.make(view)).chain([Term::NIL]).collect();
        for functor in [Term::CONS, terms.make(View::Symbol("a")), terms.make(View::Symbol("ab"))] {
            for &argument in all.clone().iter().step_by(3) {
                all.extend(
                    [&[argument][..], &[argument, Term::NIL], &[functor, argument]]
                        .map(|it| terms.make(View::Compound(functor, it))),
                );
            }
        }
        let key = |term: Term| {
            let mut key = Vec::new();
            terms.write_sort_key(term, &mut key);
            key
        };
        for (&a, &b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            assert_eq!(key(a).cmp(&key(b)), terms.compare(a, b), "{} and {}", terms.show(a), terms.show(b));
        }
    }
}
