//! The sample rate in the lines above a table. One that can be read in two ways is never guessed.

use std::ops::Range;

use super::cells::number;
use super::names::{has_stem, has_word, seconds, words};

const HERTZ: [&str; 12] =
    ["hz", "hertz", "herz", "гц", "герц", "赫", "ヘルツ", "헤르츠", "sps", "s/s", "samples/s", "samples per s"];
/// More than any of them has, with a prefix.
const UNIT_LETTERS: usize = 20;
const RATE_WORDS: [&str; 9] = ["sampl", "fs", "sr", "srate", "abtast", "messrate", "muestreo", "échantillon", "rate"];
/// A frequency beside one of these is no sample rate.
const NOT_RATE_WORDS: [&str; 12] =
    ["filt", "notch", "pass", "highpass", "lowpass", "band", "mains", "cut", "baud", "heart", "pulse", "bit"];
/// Nor is a number with no unit beside one of these.
const BODY_RATE_WORDS: [&str; 5] = ["atrial", "vent", "resp", "breath", "bpm"];
/// A frequency with no word for a rate may be that of the mains, up to this.
const MAINS_HZ: f64 = 60.0;
/// An Apple Watch samples at about 512 Hz.
const WATCH_HZ: Range<f64> = 490.0..530.0;
const MAX_NUMBERS_A_LINE: usize = 64;
/// What may stand between two cells.
const PADDING: [char; 5] = [' ', '\t', ',', ';', '"'];

#[derive(Clone, Copy)]
pub(super) enum Rate {
    Hertz(f64),
    Unclear,
}

pub(super) fn find(lines: &[String]) -> Option<Rate> {
    if lines.iter().any(|line| quantities(line).array_windows().any(|[first, second]| are_rivals(first, second))) {
        return Some(Rate::Unclear);
    }
    let clauses = || lines.iter().flat_map(|line| line.split(", ")).filter(|text| !has_stem(text, &NOT_RATE_WORDS));
    let about_rate = || clauses().filter(|clause| has_stem(clause, &RATE_WORDS));
    about_rate()
        .find_map(frequency)
        .or_else(|| about_rate().find_map(keyed_rate))
        .or_else(|| clauses().filter_map(frequency).find(|rate| matches!(rate, Rate::Hertz(hz) if *hz > MAINS_HZ)))
}

/// As in `511, 562 Hertz`, whose decimal comma was taken for a separator.
pub(super) fn of_watch(value: &str) -> Option<Rate> {
    let [whole, fraction] = quantities(value)[..] else { return None };
    let is_split = is_padding(whole.after) && fraction.digits.len() == 3 && hertz_per_unit(fraction.after) == Some(1.0);
    let rate_hz = format!("{}.{}", whole.digits, fraction.digits).parse().ok()?;
    (is_split && WATCH_HZ.contains(&rate_hz)).then_some(Rate::Hertz(rate_hz))
}

pub(super) fn of_watch_in_any_language(value: &str) -> Option<Rate> {
    let [only] = quantities(value)[..] else { return None };
    number(only.digits, None).filter(|rate_hz| WATCH_HZ.contains(rate_hz)).map(Rate::Hertz)
}

/// As in `Messrate,511,562 Hertz`. The top of a band, as in `0.05-150 Hz`, is none.
fn frequency(clause: &str) -> Option<Rate> {
    let ends_band = |index: usize, before: &str| index > 0 && ["-", "to", "~"].contains(&before.trim());
    let mut all = quantities(clause).into_iter().enumerate().filter(|(index, found)| !ends_band(*index, found.before));
    all.find_map(|(_, found)| found.rate(hertz_per_unit(found.after)?))
}

/// As in `fs=250`, `Rate (kHz): 1` or `Sampling interval: 4 ms`.
fn keyed_rate(clause: &str) -> Option<Rate> {
    if has_stem(clause, &BODY_RATE_WORDS) {
        return None;
    }
    quantities(clause).into_iter().find_map(|found| {
        let key = found.before.to_lowercase();
        if has_stem(&key, &["interval", "period"]) {
            let unit_s = words(found.after).first().and_then(|word| seconds(word)).or_else(|| seconds(clause))?;
            return Some(Rate::Hertz(1.0 / (number(found.digits, None)? * unit_s)));
        }
        let is_rate = has_word(&key, &["fs", "sr"]) || ["rate", "freq", "hz"].iter().any(|word| key.contains(word));
        let in_thousands = has_word(&key, &["khz", "ksps"])
            || words(found.after).first().is_some_and(|word| word == "k" || word == "khz");
        found.rate(if in_thousands { 1e3 } else { 1.0 }).filter(|_| is_rate)
    })
}

/// Whether two numbers follow one word for the rate, as in `Rate;511;562 Hz` or `Sample period: 1/250 s`.
fn are_rivals(first: &Quantity, second: &Quantity) -> bool {
    let tail = second.after.split(", ").next().unwrap_or_default();
    let is_bare = is_padding(tail) || (hertz_per_unit(tail).is_some() && !has_stem(tail, &NOT_RATE_WORDS));
    // Whatever has come between a watch's rate and its decimals, those are no rate.
    let may_be_split = number(first.digits, None).is_some_and(|whole| WATCH_HZ.contains(&whole))
        && hertz_per_unit(first.after).is_none()
        && hertz_per_unit(tail).is_some();
    names_rate(first.before)
        && first.digits != second.digits
        && (first.after == "/" || ((is_padding(first.after) || may_be_split) && is_bare))
}

fn names_rate(key: &str) -> bool {
    has_stem(key, &RATE_WORDS)
        && !has_word(key, &["samples"])
        && !has_stem(key, &NOT_RATE_WORDS)
        && !has_stem(key, &BODY_RATE_WORDS)
}

fn is_padding(text: &str) -> bool {
    text.trim_matches(PADDING).is_empty()
}

/// Of the unit that `text` starts with.
fn hertz_per_unit(text: &str) -> Option<f64> {
    let text: String =
        text.trim_start_matches(PADDING).chars().take(UNIT_LETTERS).flat_map(char::to_lowercase).collect();
    let scaled = |(prefix, scale): (&str, f64)| {
        let rest = text.strip_prefix(prefix)?;
        HERTZ.iter().any(|unit| rest.starts_with(unit)).then_some(scale)
    };
    [("", 1.0), ("k", 1e3), ("kilo", 1e3), ("к", 1e3)].into_iter().find_map(scaled)
}

/// A number, with the text up to its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Quantity<'a> {
    before: &'a str,
    pub digits: &'a str,
    pub after: &'a str,
}

impl Quantity<'_> {
    fn rate(&self, hertz_per_unit: f64) -> Option<Rate> {
        let value = number(self.digits, None)?;
        let may_be_grouped = self.digits.split_once(['.', ',']).is_some_and(|(_, rest)| {
            hertz_per_unit == 1.0 && rest.len() == 3 && rest.bytes().all(|byte| byte.is_ascii_digit())
        });
        Some(match value {
            // Nobody samples at 1.000 Hz, nor at 250,000.
            1.0..10.0 if may_be_grouped => Rate::Hertz((value * 1e3).round()),
            10.0..=50.0 if may_be_grouped => Rate::Unclear,
            _ => Rate::Hertz(value * hertz_per_unit),
        })
    }
}

/// The numbers in a line, but not those that are part of a name, as in `ADS1292` or `channel 1:`.
pub(super) fn quantities(text: &str) -> Vec<Quantity<'_>> {
    let (mut found, mut key_start, mut end) = (Vec::<Quantity>::new(), 0, 0);
    for _ in 0..MAX_NUMBERS_A_LINE {
        let Some(digit) = text[end..].find(|letter: char| letter.is_ascii_digit()).map(|offset| end + offset) else {
            break;
        };
        let has_bare_point = text[..digit].strip_suffix('.').is_some_and(|rest| rest.ends_with([' ', '=', ':']));
        let start = digit - usize::from(has_bare_point);
        let before = &text[key_start..start];
        let glued = &before[before.trim_end_matches(char::is_alphabetic).len()..];
        end = digit + digits_len(&text[digit..], || glued.is_empty() && (is_padding(before) || names_rate(before)));
        let after = &text[end..];
        let is_named = !glued.is_empty() && !has_word(glued, &["fs", "sr"]) && hertz_per_unit(after).is_none();
        if !is_named && !after.starts_with([':', '=']) {
            if let Some(last) = found.last_mut() {
                last.after = before;
            }
            found.push(Quantity { before, digits: &text[start..end], after });
            key_start = end;
        }
    }
    found
}

/// Of the number that `text` starts with. A space may part its thousands only where no other number is expected.
fn digits_len(text: &str, is_alone: impl Fn() -> bool) -> usize {
    let digits = |from: usize| text.as_bytes()[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut len = digits(0);
    loop {
        let mark_len = match text.as_bytes()[len..] {
            [b'.' | b',' | b'e' | b'E', b'0'..=b'9', ..] => 1,
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => 2,
            [mark @ (b' ' | b'\''), ..] if len <= 2 && digits(len + 1) == 3 && (mark == b'\'' || is_alone()) => 1,
            _ => return len,
        };
        len += mark_len + digits(len + mark_len);
    }
}
