//! Figures as people read them.

pub use isoline_signal::{clock, exact_clock};

/// What stands for a figure that cannot be measured.
pub const ABSENT: &str = "–";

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

/// A message that was worded to follow "error: " in a terminal. The font draws a backtick as an accent.
pub fn sentence(message: &str) -> String {
    let mut quotes = ['“', '”'].into_iter().cycle();
    let mut text: String =
        message.chars().map(|letter| if letter == '`' { quotes.next().unwrap_or(letter) } else { letter }).collect();
    // A file's name keeps its case.
    if text.split_once(' ').is_some_and(|(word, _)| !word.is_empty() && word.bytes().all(|it| it.is_ascii_lowercase()))
    {
        text[..1].make_ascii_uppercase();
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short_and_exact() {
        assert_eq!([duration(0.04), duration(1.25), duration(245.0)], ["40 ms", "1.25 s", "4:05"]);
        assert_eq!([short(1.25), short(100.0), short(0.0), short(-0.012_34)], ["1.25", "100", "0", "-0.0123"]);
        assert_eq!(
            ["1:02:05,25", "90", "-1", "1:2:3:4"].map(|text| parse_clock(text).ok()),
            [Some(3725.25), Some(90.0), None, None]
        );
        assert_eq!([elide("Überall", 4), elide("a\nb", 4)], ["Übe…", "a b"]);
    }

    #[test]
    fn a_message_becomes_a_sentence_and_a_name_keeps_its_case() {
        assert_eq!(sentence("there is no port. See `isoline ports`"), "There is no port. See “isoline ports”");
        ["ecg.h5 is empty", "élan is empty", " a", ""].into_iter().for_each(|text| assert_eq!(sentence(text), text));
    }
}
