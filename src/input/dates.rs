//! Reads the usual spellings of dates and times, and gives the ISO constants that the functions on time take.
//!
//! One cell cannot always tell whether its day or its month comes first. It then gives both readings, and its column
//! decides.

use crate::expression::{clock, zone_offset};
use crate::syntax::ColumnKind;
use jiff::Span;
use jiff::civil::Date;
use smallvec::SmallVec;

pub(super) const DAY: i64 = 24 * 60 * 60;
const EPOCH: Date = Date::constant(1970, 1, 1);
const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// A year of two digits from this one on is in the twentieth century, as in POSIX.
const PIVOT_YEAR: i16 = 69;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// What a cell means, by [`DateOrder`]. The two are equal if the order does not matter.
pub(super) type Readings = [Option<String>; 2];

/// `None` outside the years that have four digits.
pub(super) fn iso_date(days: i64) -> Option<String> {
    let date = EPOCH.checked_add(Span::new().try_days(days).ok()?).ok()?;
    (date.year() >= 0).then(|| date.to_string())
}

/// `fraction` has the digits after the point.
pub(super) fn iso_time(seconds: i64, fraction: &str) -> String {
    let fraction = fraction.trim_end_matches('0');
    let point = if fraction.is_empty() { "" } else { "." };
    format!("{:02}:{:02}:{:02}{point}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

pub(super) fn iso_timestamp(seconds: i64, fraction: &str) -> Option<String> {
    Some(format!("{}T{}Z", iso_date(seconds.div_euclid(DAY))?, iso_time(seconds.rem_euclid(DAY), fraction)))
}

/// A year of two digits leaves the century and the order open, so it is read only with `takes_short_years`.
pub(super) fn read(cell: &str, kind: ColumnKind, takes_short_years: bool) -> Readings {
    let cell = cell.trim().to_ascii_lowercase().replace(['\u{a0}', '\u{202f}'], " ");
    if kind == ColumnKind::Time {
        let iso = time(&cell).map(|(seconds, fraction)| iso_time(seconds, fraction));
        return [iso.clone(), iso];
    }
    let (date, rest) = split_at_time(&cell);
    let (clock, zone) = rest.split_at(rest.find(['z', '+', '-', 'u', 'g']).unwrap_or(rest.len()));
    let zone = zone.trim_start_matches("utc").trim_start_matches("gmt").trim();
    let moment = if rest.is_empty() { Some((0, "")) } else { time(clock).filter(|it| it.0 <= DAY) };
    days(date, takes_short_years).map(|days| {
        let ((seconds, fraction), offset) = (moment?, zone_offset(zone)?);
        match kind {
            ColumnKind::Date => {
                iso_date(days?).filter(|_| seconds == 0 && fraction.bytes().all(|it| it == b'0'))
            }
            _ => iso_timestamp(days? * DAY + seconds - offset, fraction),
        }
    })
}

/// The date, and the time with its zone, which has colons even if it was written as `T081500`.
fn split_at_time(cell: &str) -> (&str, String) {
    if let Some((date, time)) = cell.split_once('t')
        && date.len() == 8
        && time.get(..6).is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return (date, format!("{}:{}:{}", &time[..2], &time[2..4], &time[4..]));
    }
    let Some((before, _)) = cell.split_once(':') else { return (cell, String::new()) };
    let date = before.trim_end_matches(|it: char| it.is_ascii_digit());
    (date.strip_suffix('t').unwrap_or(date), cell[date.len()..].to_owned())
}

/// The seconds since midnight, and the digits of their fraction.
fn time(text: &str) -> Option<(i64, &str)> {
    let marks = [("am", 0), ("a.m.", 0), ("pm", DAY / 2), ("p.m.", DAY / 2)];
    let half = marks.into_iter().find_map(|(mark, start)| Some((text.trim().strip_suffix(mark)?, start)));
    let text = half.map_or(text, |it| it.0).trim();
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit())
        || (whole != text && whole.matches(':').count() != 2)
    {
        return None;
    }
    let (seconds, _) = clock(whole).or_else(|| half.and_then(|_| clock(&format!("{whole}:00"))))?;
    match half {
        Some((_, start)) => {
            (3600..13 * 3600).contains(&seconds).then_some((start + seconds % (DAY / 2), fraction))
        }
        None => Some((seconds, fraction)),
    }
}

/// The number of the name that starts with the word, counted from 1.
fn among(names: &str, word: &str) -> Option<i8> {
    names.split(' ').zip(1..).find(|(name, _)| word.len() >= 3 && name.starts_with(word)).map(|it| it.1)
}

/// The days since 1970, by [`DateOrder`].
fn days(text: &str, takes_short_years: bool) -> [Option<i64>; 2] {
    let is_field =
        |word: &&str| !word.is_empty() && *word != "of" && *word != "at" && among(WEEKDAYS, word).is_none();
    let fields: SmallVec<[&str; 4]> = text.split([' ', '-', '/', '.', ',']).filter(is_field).collect();
    let number =
        |field: &str| field.bytes().all(|byte| byte.is_ascii_digit()).then(|| field.parse::<i16>().ok())?;
    let small = |field: &str| i8::try_from(number(field).filter(|_| field.len() <= 2)?).ok();
    let date = |year: &str, month: &str, day: &str| {
        let year = match (year.len(), number(year)?) {
            (4, year) => year,
            (2, year) if takes_short_years => year + if year < PIVOT_YEAR { 2000 } else { 1900 },
            _ => return None,
        };
        let day = ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day);
        let date = Date::new(year, small(month).or_else(|| among(MONTHS, month))?, small(day)?).ok()?;
        Some(date.duration_since(EPOCH).as_secs() / DAY)
    };
    match fields[..] {
        [all] if all.len() == 8 && all.is_ascii() => [date(&all[..4], &all[4..6], &all[6..]); 2],
        [year, month, day] if year.len() == 4 && number(year).is_some() => [date(year, month, day); 2],
        [month, day, year] | [day, month, year] if among(MONTHS, month).is_some() => {
            [date(year, month, day); 2]
        }
        [first, second, year] => [date(year, second, first), date(year, first, second)],
        _ => [None; 2],
    }
}
