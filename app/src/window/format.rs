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
        assert_eq!([elide("Überall", 4), elide("a\nb", 4)], ["Übe…", "a b"]);
    }
}
