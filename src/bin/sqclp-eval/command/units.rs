//! Parses sizes and times as people type them, such as `8G` or `500ms`.
//! Size units are powers of 1024, and a time without a unit is in seconds.

use std::time::Duration;

/// Splits text into a positive number and its unit in lower case. Returns `None` if there is no such number.
fn quantity(text: &str) -> Option<(f64, String)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let amount = number.trim().parse().ok().filter(|&amount: &f64| amount > 0.0)?;
    Some((amount, text[number.len()..].to_lowercase()))
}

pub fn size(text: &str) -> Result<u64, &'static str> {
    let bytes = quantity(text).and_then(|(amount, unit)| {
        let power = ["", "k", "m", "g", "t"]
            .iter()
            .position(|&prefix| prefix == unit.trim_end_matches(['b', 'i']))?;
        Some((amount * 1024f64.powi(power as i32)) as u64)
    });
    bytes.filter(|&bytes| bytes >= 1 << 20).ok_or("give a size of at least 1M, such as 500M or 8G")
}

pub fn time(text: &str) -> Result<Duration, &'static str> {
    let seconds = quantity(text).and_then(|(amount, unit)| match unit.as_str() {
        "ms" => Some(amount / 1000.0),
        "" | "s" => Some(amount),
        "m" | "min" => Some(amount * 60.0),
        "h" => Some(amount * 3600.0),
        _ => None,
    });
    seconds
        .and_then(|it| Duration::try_from_secs_f64(it).ok())
        .ok_or("give seconds, or a time such as 500ms, 10m or 2h")
}
