//! Frequencies, durations and bytes as people type them.

use jiff::Timestamp;
use serde::{Serialize, Serializer};

/// Reads `1600000`, `1600k`, `1.6M` or `1.6e6`, with or without `Hz`, `sps` or `S/s`.
pub(crate) fn parse_hz(text: &str) -> Result<f64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let bare = ["hz", "sps", "s/s"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let scaled = [('k', 3), ('m', 6), ('g', 9)]
        .iter()
        // Through the exponent, since 868.95 × 1e6 is not exactly 868950000.
        .find_map(|(prefix, power)| Some(format!("{}e{power}", bare.strip_suffix(*prefix)?.trim_end())));
    positive(scaled.as_deref().unwrap_or(bare)).ok_or_else(|| "write it like 1600000, 1600k, 1.6M or 1.6e6".into())
}

/// Reads seconds from `90`, `90s`, `500ms`, `15m`, `2h`, `7d` or `1h 30m`.
pub(crate) fn parse_seconds(text: &str) -> Result<f64, String> {
    /// A century: far from where timestamps overflow.
    const LONGEST_S: f64 = 100.0 * 365.0 * 86_400.0;
    let spelled = || {
        let total = jiff::SpanTotal::from(jiff::Unit::Second).days_are_24_hours();
        text.trim().parse::<jiff::Span>().ok()?.total(total).ok()
    };
    positive(text)
        .or_else(spelled)
        .filter(|seconds| *seconds > 0.0 && *seconds <= LONGEST_S)
        .ok_or_else(|| "write it like 90, 90s, 15m, 2h or 7d".into())
}

/// Reads hex in either case, with or without `0x`, and with spaces, commas, colons or dashes between the bytes.
pub(crate) fn parse_hex(text: &str) -> Result<Vec<u8>, String> {
    let words = text
        .split(|c: char| c.is_whitespace() || matches!(c, ',' | ':' | '-' | '_' | '|' | '#' | '[' | ']' | '{' | '}'));
    let digits = |word: &str| match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        // As C prints a small byte.
        Some(digit) if digit.len() == 1 => format!("0{digit}"),
        bare => bare.unwrap_or(word).to_owned(),
    };
    let digits: String = words.map(digits).collect();
    match digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        Some(other) => Err(format!("{other:?} is no hex digit")),
        None => hex::decode(&digits).map_err(|_| format!("it has an odd number of hex digits, {}", digits.len())),
    }
}

/// A duration in its two largest units.
pub(crate) fn duration_text(seconds: f64) -> String {
    let both = |large: u64, large_unit: &str, small: u64, small_unit: &str| match small {
        0 => format!("{large} {large_unit}"),
        _ => format!("{large} {large_unit} {small} {small_unit}"),
    };
    match seconds.round() as u64 {
        0 => format!("{} s", rounded(seconds, 2)),
        1..10 => format!("{} s", rounded(seconds, 1)),
        s @ 10..120 => format!("{s} s"),
        s @ 120..3600 => both(s / 60, "min", s % 60, "s"),
        s @ 3600..86_400 => both(s / 3600, "h", s / 60 % 60, "min"),
        s => both(s / 86_400, "d", s / 3600 % 24, "h"),
    }
}

/// Serialises a time, or an optional one, as the outputs show it.
pub(crate) fn in_milliseconds<S: Serializer>(
    time: &(impl Copy + Into<Option<Timestamp>>),
    to: S,
) -> Result<S::Ok, S::Error> {
    (*time).into().map(|time| format!("{time:.3}")).serialize(to)
}

fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// `value` with at most `decimals` digits after the point, for output that should not show false precision.
pub(crate) fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding zero turns −0 into 0.
    (value.into() * scale).round() / scale + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_in_every_spelling() {
        for text in ["1600000", "1600k", "1600K", "1.6M", "1.6e6", "1.6 MHz", "1600ksps", "1.6MS/s", "0.0016G"] {
            assert_eq!(parse_hz(text), Ok(1_600_000.0), "{text}");
        }
        assert_eq!(parse_hz("868.95M"), Ok(868_950_000.0));
        for text in ["", "M", "0", "-1k", "nan", "inf", "1,6M", "1e999", "fast"] {
            assert!(parse_hz(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations_in_every_spelling() {
        let cases = [("90", 90.0), ("0.5", 0.5), ("1.5s", 1.5), ("15m", 900.0), ("1h 30m", 5400.0), ("2d", 172_800.0)];
        for (text, seconds) in cases {
            assert_eq!(parse_seconds(text), Ok(seconds), "{text}");
        }
        for text in ["", "0", "-5s", "1e30", "nan", "soon"] {
            assert!(parse_seconds(text).is_err(), "{text}");
        }
    }
}
