//! A cell as a reader found it, with what the file's format says about its type.

use super::cell::declared_number;
use crate::error::abridged;
use crate::term::Number;
use std::borrow::Cow;

#[derive(Clone)]
pub(super) enum RawCell<'a> {
    /// A cell of a delimited file, whose type shows only in its form.
    Untyped(Cow<'a, str>),
    Text(Cow<'a, str>),
    /// The digits of something that the file calls a number.
    Number(Cow<'a, str>),
    Exact(Number),
    /// It is finite.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    Float(f64),
    Term(String),
    /// A null, or an absent key.
    Missing,
    /// Why no column can take it.
    Unreadable(&'static str),
}

/// A cell that its column cannot take.
pub(super) struct BadCell {
    /// The position among the declared columns, which need not be the position in the file.
    pub column: usize,
    pub problem: String,
    pub hint: &'static str,
}

impl<'a> RawCell<'a> {
    #[inline(always)]
    pub fn text(text: Cow<'a, str>) -> Self {
        if text.as_bytes().contains(&0) {
            Self::Unreadable("a text cannot hold a zero character")
        } else {
            Self::Text(text)
        }
    }

    pub fn utf8(bytes: &'a [u8]) -> Self {
        std::str::from_utf8(bytes)
            .map_or(Self::Unreadable("the value is binary data"), |text| Self::text(text.into()))
    }

    #[cfg(feature = "arrow")]
    #[inline]
    pub fn float(float: f64) -> Self {
        match float {
            _ if float.is_finite() => Self::Float(float),
            _ if float.is_nan() => Self::Missing,
            _ => Self::Number(float.to_string().into()),
        }
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Missing) || matches!(self, Self::Untyped(text) if text.is_empty())
    }

    /// The number, if the file calls it one and it is within range.
    #[inline]
    pub fn as_number(&self) -> Option<Number> {
        match self {
            Self::Exact(number) => Some(*number),
            Self::Float(float) => Number::from_f64(*float),
            Self::Number(digits) => Number::parse(digits),
            _ => None,
        }
    }

    /// The number in a column that must hold numbers.
    #[inline]
    pub fn declared_number(&self, column: usize, decimal_comma: bool) -> Result<Number, BadCell> {
        let hint = "numbers look like 12, 0.85 or 85%; for a decimal comma add decimal=',' to the directive, or give --decimal-mark";
        let number = match self {
            Self::Untyped(text) | Self::Text(text) => declared_number(text, decimal_comma),
            _ => self.as_number(),
        };
        number.ok_or_else(|| self.refused(column, "is not a number", hint))
    }

    #[inline(always)]
    pub fn spelling(&self) -> Cow<'_, str> {
        match self {
            Self::Untyped(text) | Self::Text(text) | Self::Number(text) => Cow::Borrowed(text),
            Self::Term(text) => Cow::Borrowed(text),
            Self::Exact(number) => number.to_string().into(),
            Self::Float(float) => float.to_string().into(),
            Self::Missing | Self::Unreadable(_) => Cow::Borrowed(""),
        }
    }

    #[cold]
    pub fn refused(&self, column: usize, problem: &str, hint: &'static str) -> BadCell {
        match (self, &*self.spelling()) {
            (Self::Unreadable(why), _) => {
                BadCell { column, problem: (*why).to_owned(), hint: "change it, or remove the row" }
            }
            (_, "") => BadCell {
                column,
                problem: "the value is missing".to_owned(),
                hint: "fill it in, or add missing=skip or missing='unknown' to the directive",
            },
            (_, text) => BadCell { column, problem: format!("{} {problem}", abridged(text)), hint },
        }
    }
}
