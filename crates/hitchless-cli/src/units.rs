//! Ages, sizes and times, as people type and read them.

use std::time::{Duration, UNIX_EPOCH};

use bytesize::ByteSize;

/// The last second that a four-digit year can show.
const END_OF_9999: Duration = Duration::from_secs(253_402_300_799);

pub fn parse_age(text: &str) -> Result<Duration, String> {
    let text = text.trim().to_lowercase();
    // A wrong guess here would remove every recipe.
    if let Some(count) = text.strip_suffix('m').map(str::trim)
        && count.parse::<f64>().is_ok()
    {
        return Err(format!("write {count}min or {count}months"));
    }
    (humantime::parse_duration(&text))
        .map_err(|_| "give a number and a unit, such as 12h, 30d, 2w or 6months".to_owned())
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    // A forgotten unit would remove every recipe.
    let has_unit = text.trim().ends_with(char::is_alphabetic);
    (text.trim().parse().ok().filter(|_| has_unit))
        .map(|size: ByteSize| size.as_u64())
        .ok_or_else(|| "give a number and a unit, such as 500MB or 2GiB".to_owned())
}

pub fn size(bytes: u64) -> String {
    ByteSize(bytes).display().si().to_string()
}

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

/// `0.25 ms`, `14.2 ms`, `3.1 s`.
pub fn span(duration: Duration) -> String {
    match milliseconds(duration) {
        0.0 => "0 ms".to_owned(),
        ms @ ..1.0 => format!("{ms:.2} ms"),
        ms @ ..1000.0 => format!("{ms:.1} ms"),
        ms => format!("{:.1} s", ms / 1000.0),
    }
}

/// `2026-03-01T14:05:09Z`.
pub fn timestamp(since_1970: Duration) -> String {
    humantime::format_rfc3339_seconds(UNIX_EPOCH + since_1970.min(END_OF_9999)).to_string()
}

/// `2026-03-01 14:05`, from a [`timestamp`].
pub fn to_the_minute(timestamp: &str) -> String {
    timestamp[..16].replace('T', " ")
}

/// A share that shows as 0% or 100% only if it is exactly that.
pub fn percent(part: u64, whole: u64) -> String {
    match part {
        _ if whole == 0 => "-".to_owned(),
        0 => "0%".to_owned(),
        _ if part == whole => "100%".to_owned(),
        _ => format!(
            "{:.1}%",
            (100.0 * part as f64 / whole as f64).clamp(0.1, 99.9)
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ages_need_a_unit_with_one_meaning() {
        for (text, hours) in [("30d", 720), ("30 Days", 720), ("2w", 336), ("1.5d", 36)] {
            assert_eq!(parse_age(text), Ok(Duration::from_hours(hours)), "{text}");
        }
        assert_eq!(parse_age("6M").unwrap_err(), "write 6min or 6months");
        for text in ["30", "", "-1d", "soon", "99999999999999999999y"] {
            assert!(parse_age(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_decimal_or_binary() {
        for (text, bytes) in [
            ("500MB", 500_000_000),
            ("2GiB", 2 << 30),
            ("1.5 gb", 1_500_000_000),
            ("4096B", 4096),
        ] {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
        }
        for text in ["", "500", "0", "-1MB", "1,5GB", "big"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn one_miss_in_many_is_not_rounded_away() {
        let shares = [0, 1, 29_999, 30_000].map(|part| percent(part, 30_000));
        assert_eq!(shares, ["0%", "0.1%", "99.9%", "100%"]);
    }

    #[test]
    fn any_time_can_be_shown() {
        assert_eq!(to_the_minute(&timestamp(Duration::MAX)), "9999-12-31 23:59");
    }
}
