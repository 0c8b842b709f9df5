//! Figures as people read them.

/// What stands for a figure that cannot be measured.
pub const ABSENT: &str = "–";

/// "4:05" or "1:04:05".
pub fn clock(seconds: f64) -> String {
    let whole = seconds.max(0.0) as u64;
    match (whole / 3600, whole / 60 % 60, whole % 60) {
        (0, minutes, seconds) => format!("{minutes}:{seconds:02}"),
        (hours, minutes, seconds) => format!("{hours}:{minutes:02}:{seconds:02}"),
    }
}

/// "4:05.250", with so many decimals.
pub fn exact_clock(seconds: f64, decimals: usize) -> String {
    let unit = 10u64.pow(decimals.min(9) as u32);
    let ticks = (seconds.max(0.0) * unit as f64).round() as u64;
    let whole = clock((ticks / unit) as f64);
    if decimals == 0 { whole } else { format!("{whole}.{:0decimals$}", ticks % unit) }
}

/// Seconds from "90", "1:30.5" or "1:01:30".
pub fn parse_clock(text: &str) -> Result<f64, String> {
    let part =
        |part: &str| part.trim().replace(',', ".").parse::<f64>().ok().filter(|part| part.is_finite() && *part >= 0.0);
    let parts: Option<Vec<_>> = text.split(':').map(part).collect();
    let seconds =
        parts.filter(|parts| parts.len() <= 3).map(|parts| parts.iter().fold(0.0, |sum, part| sum * 60.0 + part));
    seconds.ok_or_else(|| format!("\"{}\" is not a time. Type seconds, or such as 1:05:30.", elide(text, 20)))
}

/// "40 ms", "1.25 s" or "4:05".
pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{} ms", short(seconds * 1000.0))
    } else if seconds < 100.0 {
        format!("{} s", short(seconds))
    } else {
        clock(seconds)
    }
}

/// Three significant digits, with no trailing zeros.
pub fn short(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) };
    let text = format!("{value:.*}", decimals as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

pub fn whole(value: Option<f64>) -> String {
    value.map_or_else(|| ABSENT.to_owned(), |value| format!("{value:.0}"))
}

/// One line of at most `length` characters.
pub fn elide(text: &str, length: usize) -> String {
    let line = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    if text.chars().count() <= length {
        line.collect()
    } else {
        line.take(length.saturating_sub(1)).chain(['…']).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_exact() {
        assert_eq!([clock(5.9), clock(3725.0)], ["0:05", "1:02:05"]);
        assert_eq!([duration(0.04), duration(1.25), duration(245.0)], ["40 ms", "1.25 s", "4:05"]);
        assert_eq!([short(1.25), short(100.0), short(0.0), short(-0.012_34)], ["1.25", "100", "0", "-0.0123"]);
        assert_eq!([exact_clock(59.9996, 3), exact_clock(3725.25, 2)], ["1:00.000", "1:02:05.25"]);
        assert_eq!(
            ["1:02:05,25", "90", "-1", "1:2:3:4"].map(|text| parse_clock(text).ok()),
            [Some(3725.25), Some(90.0), None, None]
        );
        assert_eq!([elide("Überall", 4), elide("a\nb", 4)], ["Übe…", "a b"]);
    }
}
