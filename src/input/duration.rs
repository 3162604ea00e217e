//! Durations as people write them. Simulated time counts whole milliseconds.

use std::time::Duration;

use super::names::excerpt;
use crate::time::millis;

const NO_UNIT: &str = "write a number and a unit, such as 500ms, 1.5s or 2m";
const TOO_LONG: &str = "it is too long";

/// Reads `500ms`, `1.5 s`, `2m`, `1m 30s` or a bare `0`, in any letter case.
// Not by the humantime crate, which panics on some sums and takes `2M` for two months.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    total_millis(&text.trim().to_lowercase())
        .map(Duration::from_millis)
        .map_err(|why| format!("`{}` is not a duration: {why}", excerpt(text)))
}

fn total_millis(mut text: &str) -> Result<u64, &'static str> {
    if text == "0" {
        return Ok(0);
    }
    let mut total = 0u64;
    loop {
        let (number, rest) = split_while(text, |c| c.is_ascii_digit() || c == '.');
        let (unit, rest) = split_while(rest, char::is_alphabetic);
        let term = scale(number, unit_millis(unit).ok_or(NO_UNIT)?)?;
        total = total.checked_add(term).ok_or(TOO_LONG)?;
        if rest.is_empty() {
            return Ok(total);
        }
        text = rest;
    }
}

fn split_while(text: &str, belongs: fn(char) -> bool) -> (&str, &str) {
    let (head, rest) = text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()));
    (head, rest.trim_start())
}

fn unit_millis(unit: &str) -> Option<u128> {
    Some(match unit {
        "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => 1,
        "s" | "sec" | "secs" | "second" | "seconds" => 1000,
        "m" | "min" | "mins" | "minute" | "minutes" => 60_000,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3_600_000,
        "d" | "day" | "days" => 86_400_000,
        _ => return None,
    })
}

/// A decimal `number` times `unit`, exactly.
fn scale(number: &str, unit: u128) -> Result<u64, &'static str> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || fraction.contains('.') {
        return Err(NO_UNIT);
    }
    let scaled = digits.parse::<u128>().ok().and_then(|n| n.checked_mul(unit)).ok_or(TOO_LONG)?;
    let divisor = fraction.bytes().fold(1u128, |power, _| power.saturating_mul(10));
    if scaled % divisor != 0 {
        return Err("it must be a whole number of milliseconds");
    }
    u64::try_from(scaled / divisor).map_err(|_| TOO_LONG)
}

/// A short text that [`parse_duration`] reads back as `span`, to the millisecond.
pub(crate) fn format_duration(span: Duration) -> String {
    match millis(span) {
        0 => "0s".to_owned(),
        ms @ ..1000 => format!("{ms}ms"),
        ms if ms % 3_600_000 == 0 => format!("{}h", ms / 3_600_000),
        ms if ms % 60_000 == 0 => format!("{}m", ms / 60_000),
        ms => {
            let seconds = format!("{}.{:03}", ms / 1000, ms % 1000);
            format!("{}s", seconds.trim_end_matches('0').trim_end_matches('.'))
        }
    }
}
