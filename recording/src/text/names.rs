//! What a column's name and the lines above a table say.

use jiff::fmt::temporal::Pieces;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use super::cells::{number, trim};

const STANDARD_LEADS: [&str; 13] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "MLII"];
const HERTZ: [&str; 10] = ["khz", "hz", "hertz", "herz", "гц", "герц", "赫", "ヘルツ", "헤르츠", "sps"];
const RATE_WORDS: [&str; 9] = ["sampl", "fs", "sr", "srate", "abtast", "messrate", "muestreo", "échantillon", "rate"];
/// A frequency beside one of these is no sample rate.
const NOT_RATE_WORDS: [&str; 12] =
    ["filt", "notch", "pass", "highpass", "lowpass", "band", "mains", "cut", "baud", "heart", "pulse", "bit"];

pub(super) fn words(text: &str) -> Vec<String> {
    text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub(super) fn has_word(text: &str, wanted: &[&str]) -> bool {
    words(text).iter().any(|word| wanted.contains(&word.as_str()))
}

pub(super) fn has_stem(text: &str, stems: &[&str]) -> bool {
    words(text).iter().any(|word| stems.iter().any(|stem| word.starts_with(stem)))
}

/// Millivolts for one of the unit that `text` names. A bare V counts only in brackets or as a suffix: V1 is a lead.
pub(super) fn millivolts(text: &str) -> Option<f64> {
    let lower = text.to_lowercase();
    if has_word(text, &["µv", "uv", "мкв"]) || has_stem(text, &["microvolt", "mikrovolt"]) || lower.contains("(?v)")
    {
        Some(0.001)
    } else if has_word(text, &["mv", "мв"]) || has_stem(text, &["millivolt"]) {
        Some(1.0)
    } else if has_word(text, &["nv"]) {
        Some(1e-6)
    } else {
        (has_word(text, &["volt", "volts"]) || ["(v)", "[v]", "_v", "/v"].iter().any(|end| lower.ends_with(end)))
            .then_some(1000.0)
    }
}

/// Seconds for one of the unit that `text` names.
pub(super) fn seconds(text: &str) -> Option<f64> {
    words(text).iter().rev().find_map(|word| match word.as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" | "с" => Some(1.0),
        "ms" | "msec" | "millis" | "milliseconds" | "мс" => Some(1e-3),
        "us" | "µs" | "usec" | "micros" | "microseconds" => Some(1e-6),
        "ns" | "nanos" | "nanoseconds" => Some(1e-9),
        "min" | "minutes" => Some(60.0),
        _ => None,
    })
}

pub(super) fn is_unit(text: &str) -> bool {
    let is_other = has_word(text, &["v", "w", "bpm", "counts", "count", "adc"]);
    words(text).len() == 1
        && !text.contains(char::is_numeric)
        && (is_other || millivolts(text).or(seconds(text)).is_some())
}

/// `Avledning II (mV)` is lead II.
pub(super) fn lead_name(column: &str) -> &str {
    let parts = column.rfind(['(', '[', '_', '/']).map(|at| column.split_at(at));
    let name = parts.filter(|parts| is_unit(parts.1)).map_or(column, |parts| parts.0).trim();
    let standard = name.split_once(' ').filter(|parts| STANDARD_LEADS.contains(&parts.1) && parts.0.len() > 3);
    standard.map_or(name, |parts| parts.1)
}

/// What the lines above a table state.
#[derive(Default)]
pub(super) struct Preamble {
    pub rate_hz: Option<f64>,
    pub mv_per_count: Option<f64>,
    pub lead: Option<String>,
    pub start_time: Option<ZonedDateTime>,
}

impl Preamble {
    /// `settings` are the lines that do not name the columns.
    pub fn read(lines: &[String], settings: &[&str]) -> Self {
        let mv_per_count = settings.iter().rev().filter(|line| !line.contains("/m")).find_map(|line| millivolts(line));
        let clauses = || lines.iter().flat_map(|line| line.split(", ")).filter(|text| !has_stem(text, &NOT_RATE_WORDS));
        let about_rate = || clauses().filter(|clause| has_stem(clause, &RATE_WORDS));
        let rate_hz = about_rate()
            .find_map(frequency)
            .or_else(|| about_rate().find_map(keyed_rate))
            .or_else(|| clauses().filter_map(frequency).find(|&rate_hz| rate_hz > 60.0))
            .or_else(|| settings.iter().filter(|_| mv_per_count == Some(0.001)).find_map(|line| watch_rate(line)));
        let lead = settings.iter().map(|line| value_of(line)).find_map(|value| {
            let is_lead = |word: &&str| STANDARD_LEADS.contains(word);
            value.split(|letter: char| !letter.is_ascii_alphanumeric()).find(is_lead).filter(|_| value.len() < 24)
        });
        let start_time = settings.iter().find_map(|line| instant(value_of(line)));
        Self { rate_hz, mv_per_count, lead: lead.map(Into::into), start_time }
    }
}

/// A date and time that states its offset from UTC.
pub(super) fn instant(text: &str) -> Option<ZonedDateTime> {
    let text = text.replace(" +", "+").replace(" -", "-").replace('Z', "+00:00");
    let offset = Pieces::parse(&text).ok()?.to_numeric_offset()?;
    Some(text.parse::<Timestamp>().ok()?.to_zoned_datetime(TimeZone::fixed(offset)))
}

fn value_of(line: &str) -> &str {
    let parts = line.split_once([',', ';', '\t']).or_else(|| line.split_once([':', '=']));
    trim(parts.map_or("", |parts| parts.1.trim_end_matches([',', ';'])))
}

fn is_numeric(letter: char) -> bool {
    matches!(letter, '0'..='9' | '.' | ',')
}

fn last_number(text: &str) -> Option<f64> {
    let text = text.trim_end_matches([' ', '"', ';', '\t']);
    let digits = text[text.trim_end_matches(is_numeric).len()..].trim_matches([',', '.']);
    let value = number(digits, None)?;
    // Nobody samples at 1.000 Hz.
    Some(if value < 10.0 && digits.len() == 5 { value * 1000.0 } else { value })
}

/// As in `Messrate,511,562 Hertz`.
fn frequency(text: &str) -> Option<f64> {
    let text = text.to_lowercase();
    HERTZ.iter().find_map(|&unit| Some(last_number(&text[..text.find(unit)?])? * if unit == "khz" { 1e3 } else { 1.0 }))
}

/// As in `fs=250` or `Sampling interval: 4 ms`.
fn keyed_rate(text: &str) -> Option<f64> {
    let (key, rest) = text.split_at(text.find(|letter: char| letter.is_ascii_digit())?);
    let value = last_number(&rest[..rest.len() - rest.trim_start_matches(is_numeric).len()])?;
    if has_stem(key, &["interval", "period"]) {
        return Some(1.0 / (value * seconds(text)?));
    }
    let is_rate =
        has_word(key, &["fs", "sr"]) || ["rate", "freq", "hz"].iter().any(|word| key.to_lowercase().contains(word));
    is_rate.then_some(value)
}

/// An Apple Watch samples at about 512 Hz, whatever its language calls hertz.
fn watch_rate(line: &str) -> Option<f64> {
    value_of(line)
        .split(|letter| !is_numeric(letter))
        .filter_map(last_number)
        .find(|rate| (490.0..530.0).contains(rate))
}
