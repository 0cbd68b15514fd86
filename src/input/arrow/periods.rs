//! The periods of pandas. Arrow holds one as a count from 1970, which would pass for a number, so it becomes the text
//! that pandas prints for it.

use crate::input::dates::{DAY, iso_date, iso_time};
use arrow_schema::Field;

/// The days on which a week may end, from the one that the week with the count 0 ends on.
const LAST_DAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
/// Sunday, 28 December 1969, in days since 1970.
const FIRST_SUNDAY: i64 = -4;

#[derive(Clone, Copy)]
pub(super) enum Frequency {
    Year,
    Quarter,
    Month,
    /// With the days from Sunday to its last day.
    Week(i64),
    Day,
    Hour,
    Minute,
    Second,
}

pub(super) fn is_period(field: &Field) -> bool {
    field.extension_type_name() == Some("pandas.period")
}

impl Frequency {
    /// `None` for one that is not read, such as business days.
    pub fn of(field: &Field) -> Option<Self> {
        let metadata: serde_json::Value = serde_json::from_str(field.extension_type_metadata()?).ok()?;
        // A multiple, as in `2M`, changes only the length of a period.
        let alias = metadata["freq"].as_str()?.trim_start_matches(char::is_numeric);
        let (unit, anchor) = alias.split_once('-').unwrap_or((alias, "SUN"));
        // The second spellings are those of pandas before 2.2.
        Some(match unit {
            "Y" | "A" => Self::Year,
            "Q" => Self::Quarter,
            "M" => Self::Month,
            "W" => Self::Week(LAST_DAYS.iter().zip(0..).find(|(day, _)| **day == anchor)?.1),
            "D" => Self::Day,
            "h" | "H" => Self::Hour,
            "min" | "T" => Self::Minute,
            "s" | "S" => Self::Second,
            _ => return None,
        })
    }

    /// `None` outside the years that have four digits.
    pub fn spell(self, count: i64) -> Option<String> {
        let year =
            |parts: i64| count.div_euclid(parts).checked_add(1970).filter(|it| (0..=9999).contains(it));
        let moment = |unit: i64| {
            let seconds = count.checked_mul(unit)?;
            let time = iso_time(seconds.rem_euclid(DAY), "");
            Some(format!(
                "{} {}",
                iso_date(seconds.div_euclid(DAY))?,
                if unit == 1 { &time } else { &time[..5] }
            ))
        };
        match self {
            Self::Year => Some(year(1)?.to_string()),
            Self::Quarter => Some(format!("{}Q{}", year(4)?, count.rem_euclid(4) + 1)),
            Self::Month => Some(format!("{}-{:02}", year(12)?, count.rem_euclid(12) + 1)),
            Self::Week(anchor) => {
                let last = count.checked_mul(7)?.checked_add(FIRST_SUNDAY + anchor)?;
                Some(format!("{}/{}", iso_date(last.checked_sub(6)?)?, iso_date(last)?))
            }
            Self::Day => iso_date(count),
            Self::Hour => moment(3600),
            Self::Minute => moment(60),
            Self::Second => moment(1),
        }
    }
}
