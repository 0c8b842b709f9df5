//! The words and units in a column's name, or in a line above a table.

pub(super) const STANDARD_LEADS: [&str; 13] =
    ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "MLII"];
const UNIT_PREFIXES: [&str; 8] = ["u", "µ", "m", "n", "micro", "mikro", "milli", "nano"];
const PREFIXED_UNITS: [&str; 6] = ["v", "volt", "volts", "s", "sec", "seconds"];

pub(super) fn words(text: &str) -> Vec<String> {
    text.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub(super) fn has_word(text: &str, wanted: &[&str]) -> bool {
    words(text).iter().any(|word| wanted.contains(&word.as_str()))
}

pub(super) fn has_stem(text: &str, stems: &[&str]) -> bool {
    words(text).iter().any(|word| stems.iter().any(|stem| word.starts_with(stem)))
}

/// In lower case, with `U V` or `milli-volts` as one word.
fn with_units_joined(text: &str) -> String {
    let lower = text.to_lowercase().replace('μ', "µ");
    let is_break = |letter: char| !letter.is_alphanumeric();
    let (mut pieces, mut joined) = (lower.split_inclusive(is_break).peekable(), String::new());
    while let Some(piece) = pieces.next() {
        let is_unit_next = pieces.peek().is_some_and(|next| PREFIXED_UNITS.contains(&next.trim_end_matches(is_break)));
        let prefix = piece.strip_suffix([' ', '-', '_']).filter(|word| is_unit_next && UNIT_PREFIXES.contains(word));
        joined += prefix.unwrap_or(piece);
    }
    joined
}

/// Millivolts for one of the unit that `text` names. A bare V counts only in brackets or as a suffix: V1 is a lead.
pub(super) fn millivolts(text: &str) -> Option<f64> {
    let text = &with_units_joined(text);
    if has_word(text, &["µv", "uv", "мкв"]) || has_stem(text, &["microvolt", "mikrovolt"]) || text.contains("(?v)")
    {
        Some(0.001)
    } else if has_word(text, &["mv", "мв"]) || has_stem(text, &["millivolt"]) {
        Some(1.0)
    } else if has_word(text, &["nv"]) || has_stem(text, &["nanovolt"]) {
        Some(1e-6)
    } else {
        (has_word(text, &["volt", "volts"]) || ["(v)", "[v]", "_v", "/v"].iter().any(|end| text.ends_with(end)))
            .then_some(1000.0)
    }
}

/// Seconds for one of the unit that `text` names.
pub(super) fn seconds(text: &str) -> Option<f64> {
    words(&with_units_joined(text)).iter().rev().find_map(|word| match word.as_str() {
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
    words(&with_units_joined(text)).len() == 1
        && !text.contains(char::is_numeric)
        && (is_other || millivolts(text).or(seconds(text)).is_some())
}

/// `Avledning II (mV)` is lead II.
pub(super) fn lead_name(column: &str) -> &str {
    let mut splits = column.match_indices(['(', '[', '_', '/']).map(|(at, _)| column.split_at(at));
    let name = splits.find(|parts| is_unit(parts.1)).map_or(column, |parts| parts.0).trim();
    let standard = name.split_once(' ').filter(|parts| STANDARD_LEADS.contains(&parts.1) && parts.0.len() > 3);
    standard.map_or(name, |parts| parts.1)
}
