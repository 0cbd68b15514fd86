//! The functions on dates and times, which are constants in ISO 8601 form.
//!
//! A timestamp is read in UTC, so its day is the one in UTC. A date stands for its midnight.

use super::text::{constant, integer, text};
use crate::term::ArithmeticFailure::Undefined;
use crate::term::{Evaluated, Number, Term, Terms, View};
use jiff::Span;
use jiff::civil::Date;

const EPOCH: Date = Date::constant(1970, 1, 1);
const DAY: i64 = 24 * 60 * 60;
/// The digits of a fraction of a second that are kept. With the ten of a timestamp, a number can hold them.
const FRACTION_DIGITS: usize = 6;

/// Whole seconds, and millionths of one.
type Instant = (i64, i64);

/// The number in a field of just digits, with so many of them.
fn field(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
    (lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

/// `H:MM`, `H:MM:SS` or `H:MM:SS.fff`. Hours may pass 23, as in timetables.
pub(crate) fn clock(text: &str) -> Option<Instant> {
    let (whole, fraction) =
        text.split_once('.').map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let sixtieths = |text: &str| field(text, 2..=2).filter(|&it| it < 60);
    let (hours, rest) = whole.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').or(fraction.is_none().then_some((rest, "00")))?;
    let millionths = fraction.map_or(Some(0), |digits| {
        field(digits, 1..=18)
            .and_then(|_| format!("{digits:0<FRACTION_DIGITS$.FRACTION_DIGITS$}").parse().ok())
    });
    Some((field(hours, 1..=3)? * 3600 + sixtieths(minutes)? * 60 + sixtieths(seconds)?, millionths?))
}

/// The seconds by which `Z`, `+HH`, `+HHMM` or `+HH:MM` is ahead of UTC.
pub(crate) fn zone_offset(zone: &str) -> Option<i64> {
    if matches!(zone, "" | "Z" | "z") {
        return Some(0);
    }
    let (hours, minutes) = zone.get(1..3).zip(zone.get(3..))?;
    let minutes =
        if minutes.is_empty() { 0 } else { field(minutes.strip_prefix(':').unwrap_or(minutes), 2..=2)? };
    let seconds = field(hours, 2..=2).filter(|&it| it < 24 && minutes < 60)? * 3600 + minutes * 60;
    zone.starts_with(['+', '-']).then_some(if zone.starts_with('-') { -seconds } else { seconds })
}

/// A date or a timestamp, since 1970.
fn instant(text: &str) -> Option<Instant> {
    let (date, rest) = text.split_at_checked(10)?;
    let ((year, month), day) =
        date.rsplit_once('-').and_then(|(start, day)| Some((start.split_once('-')?, day)))?;
    let date =
        Date::new(field(year, 4..=4)? as i16, field(month, 2..=2)? as i8, field(day, 2..=2)? as i8).ok()?;
    let midnight = date.duration_since(EPOCH).as_secs();
    if rest.is_empty() {
        return Some((midnight, 0));
    }
    let rest = rest.strip_prefix(['T', 't', ' '])?;
    let (time, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-']).unwrap_or(rest.len()));
    let (seconds, millionths) = clock(time).filter(|time| time.0 <= DAY)?;
    Some((midnight + seconds - zone_offset(zone)?, millionths))
}

fn days_of(operand: Term, terms: &Terms) -> Evaluated<i64> {
    Ok(instant(&text(operand, terms)?).ok_or(Undefined)?.0.div_euclid(DAY))
}

/// Only the years that are written with four digits have dates.
fn date_after(days: i64) -> Evaluated<Date> {
    let date = Span::new().try_days(days).and_then(|span| EPOCH.checked_add(span));
    date.ok().filter(|date| date.year() >= 0).ok_or(Undefined)
}

pub(super) fn days(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    Ok(integer(days_of(operands[0], terms)?, terms))
}

pub(super) fn date(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let days = terms.number(operands[0]).and_then(Number::as_integer).ok_or(Undefined)?;
    constant(&date_after(days)?.to_string(), terms)
}

pub(super) fn seconds(operands: &[Term], terms: &Terms) -> Evaluated<Term> {
    let written = text(operands[0], terms)?;
    let (seconds, millionths) = clock(&written).or_else(|| instant(&written)).ok_or(Undefined)?;
    let exact = Number::rounded(i128::from(seconds) * 1_000_000 + i128::from(millionths), -6, 18);
    Ok(terms.make(View::Number(exact.ok_or(Undefined)?)))
}

/// One field of a date or a timestamp.
pub(super) fn part(operands: &[Term], terms: &Terms, of: fn(Date) -> i64) -> Evaluated<Term> {
    Ok(integer(of(date_after(days_of(operands[0], terms)?)?), terms))
}

/// Monday is 1.
pub(super) fn weekday(date: Date) -> i64 {
    date.weekday().to_monday_one_offset().into()
}
