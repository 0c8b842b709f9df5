//! Lines of numbers, as Arduino sketches print them: one line a frame, split by spaces, tabs, commas or semicolons.
//! A field is `value` or `label:value`, a line of words names the columns, and `!` means that a lead is off.
//! A damaged line keeps its place as a lost frame; a line of prose takes none.

mod decoder;
mod sketch;
mod wire_time;

use isoline_signal::{Lead, MAX_STREAM_LEADS, SampleType};

use super::{Evidence, Found, Spec};
use crate::timeline::Counting;
use crate::{Error, Options};
use decoder::LineDecoder;
use sketch::Sketch;
use wire_time::WireTime;

pub(super) const SPEC: Spec = Spec::unasked("text", recognise, Counting::Uncounted, |info| Box::new(Sketch::new(info)));

const MAX_LINE_BYTES: usize = 2048;
const LINES_TO_LOCK: usize = 8;
/// How many lines, from the first two that agree, decide the layout.
const LINES_JUDGED: usize = 64;
const SEPARATORS: [char; 4] = [' ', '\t', ',', ';'];

type Values = [f64; MAX_STREAM_LEADS];

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Blank,
    LeadOff,
    Numbers { columns: usize },
    Other,
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The label, which may be empty, and the value of each field.
fn fields(line: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut words = line.split(SEPARATORS).map(|word| word.trim_start_matches('>')).filter(|word| !word.is_empty());
    std::iter::from_fn(move || {
        let word = words.next()?;
        Some(match word.split_once(':') {
            // A label that begins with a digit is more likely a time of day, or a damaged number.
            Some(_) if word.starts_with(|first: char| first.is_ascii_digit() || first == ':') => ("", word),
            Some((label, "")) => (label, words.next().unwrap_or("")),
            Some(field) => field,
            None => ("", word),
        })
    })
}

fn number(text: &str) -> Option<f64> {
    match text.parse::<f64>() {
        Ok(value) => Some(if value.is_finite() { value } else { f64::NAN }),
        Err(_) => text.eq_ignore_ascii_case("ovf").then_some(f64::NAN),
    }
}

fn parse(line: &[u8], values: &mut Values) -> Line {
    let text = match str::from_utf8(line.trim_ascii()) {
        Ok("") => return Line::Blank,
        Ok("!") => return Line::LeadOff,
        Ok(text) if line.len() <= MAX_LINE_BYTES => text,
        _ => return Line::Other,
    };
    let mut columns = 0;
    for (_, field) in fields(text) {
        let Some(value) = number(field) else { return Line::Other };
        if let Some(slot) = values.get_mut(columns) {
            *slot = value;
        }
        columns += 1;
    }
    if columns == 0 { Line::Other } else { Line::Numbers { columns } }
}

/// A line that is not blank, during recognition.
#[derive(Clone, Copy)]
struct Seen<'a> {
    offset: usize,
    text: &'a str,
    line: Line,
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = Seen<'_>> + Clone {
    let mut end = 0;
    bytes.split_inclusive(|&byte| is_line_end(byte)).filter_map(move |piece| {
        let offset = end;
        end += piece.len();
        let (_, content) = piece.split_last().filter(|(last, _)| is_line_end(**last))?;
        let line = parse(content, &mut Values::default());
        (line != Line::Blank).then(|| Seen { offset, text: str::from_utf8(content).unwrap_or("").trim(), line })
    })
}

/// The index of the first line of a stretch that mostly agrees, and its number of columns.
fn find_layout(bytes: &[u8], evidence: Evidence, options: &Options) -> Option<(usize, usize)> {
    let agree = |(a, b): (Seen, Seen)| {
        a.line != Line::Other
            && b.line != Line::Other
            && (a.line == b.line || [a.line, b.line].contains(&Line::LeadOff))
    };
    let (mut rest, mut before) = (bytes, 0);
    loop {
        let skipped = lines(rest).zip(lines(rest).skip(1)).position(agree)?;
        before += skipped;
        let judged: Vec<Seen> = lines(rest).skip(skipped).take(LINES_JUDGED).collect();
        let count = |line: Line| judged.iter().filter(|seen| seen.line == line).count();
        let widths = judged.iter().filter_map(|seen| match seen.line {
            Line::Numbers { columns } => Some(columns),
            _ => None,
        });
        let columns = widths.max_by_key(|&columns| count(Line::Numbers { columns })).or(options.channels).unwrap_or(1);
        let good = count(Line::Numbers { columns }) + count(Line::LeadOff);
        let short_but_clean = evidence == Evidence::Final && good == judged.len() && before <= good;
        if good * 2 > judged.len() && (good >= LINES_TO_LOCK || short_but_clean) {
            return Some((before, columns));
        }
        // A long banner may hold a few lines of numbers.
        judged.get(LINES_JUDGED - 1)?;
        (rest, before) = (&rest[judged[LINES_JUDGED / 2].offset..], before + LINES_JUDGED / 2);
    }
}

fn labels(line: &str) -> impl Iterator<Item = &str> {
    fields(line).map(|(label, _)| label)
}

fn recognise(bytes: &[u8], evidence: Evidence, options: &Options) -> Result<Option<Found>, Error> {
    let Some((before, columns)) = find_layout(bytes, evidence, options) else { return Ok(None) };
    let layout = Line::Numbers { columns };
    if columns > MAX_STREAM_LEADS {
        let problem =
            format!("the lines hold {columns} numbers, and a live source may have at most {MAX_STREAM_LEADS}");
        return Err(Error::Unsupported(problem));
    }

    let before = first_good_line(bytes, before, layout);
    let judged: Vec<Seen> = lines(bytes).skip(before).take(LINES_JUDGED).collect();
    let rows: Vec<Seen> = judged.iter().copied().filter(|seen| seen.line == layout).collect();
    let first = judged.iter().position(|seen| seen.line == layout || seen.line == Line::LeadOff).unwrap_or(0);
    let cut = judged[first].offset == 0 && judged[first].line == layout && is_cut(&rows);
    let start = judged.get(first + usize::from(cut)).map_or(bytes.len(), |seen| seen.offset);
    let header = before.checked_sub(1).and_then(|index| lines(bytes).nth(index));
    let header = header.and_then(|seen| Some((seen.offset, column_names(seen.text, columns)?)));
    let alike = |row: &&Seen| rows.iter().filter(|other| labels(other.text).eq(labels(row.text))).count();
    let labels: Vec<&str> = rows.iter().rev().max_by_key(alike).map_or(Vec::new(), |row| labels(row.text).collect());
    let lead = |column: usize| {
        let label = labels.get(column).filter(|label| !label.is_empty());
        let name = label.or(header.as_ref().map(|(_, names)| &names[column]));
        Lead::uncalibrated(name.map_or_else(|| format!("Ch{}", column + 1), |name| name.to_string()))
    };
    let mut values = rows.iter().flat_map(|row| fields(row.text)).filter_map(|(_, field)| number(field));
    let whole = values.all(|value| value.is_nan() || f64::from(value as i32) == value);
    // A header has been used, so its bytes are passed over without being counted as rejected.
    let header_bytes = header.as_ref().filter(|_| first == 0).map_or(0, |(offset, _)| start - offset);
    let wire = WireTime::new(&bytes[start..], layout, options);
    Ok(Some(Found {
        device: SPEC.name.into(),
        leads: (0..columns).map(lead).collect(),
        sample_type: if whole { SampleType::Integer { bits: 32 } } else { SampleType::Float },
        rate: None,
        start: start - header_bytes,
        decoder: Box::new(LineDecoder::new(columns, &labels, header_bytes, wire)),
    }))
}

/// The index of the stream's first line. It is before `agreed` if only damaged frames lie between.
fn first_good_line(bytes: &[u8], agreed: usize, layout: Line) -> usize {
    let mut first = None;
    for (index, seen) in lines(bytes).take(agreed).enumerate() {
        if seen.line == layout {
            first = first.or(Some(index));
        } else if seen.line == Line::Other && !is_damaged_frame(seen.text.as_bytes(), 0) {
            first = None;
        }
    }
    first.unwrap_or(agreed)
}

/// Whether the very first line has lost its beginning. It has if its first number is both shorter than the next
/// line's, and much further from it than the following ones are from each other.
fn is_cut(rows: &[Seen]) -> bool {
    let firsts: Vec<_> = rows.iter().take(6).filter_map(|row| fields(row.text).next()).collect();
    let [(label, first), (next_label, next), ..] = firsts[..] else { return false };
    if !label.is_empty() {
        return false;
    }
    let values: Vec<f64> = firsts.iter().filter_map(|(_, field)| number(field)).collect();
    let mut steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let (jump, usual) = (steps.next().unwrap_or(0.0), steps.fold(0.0, f64::max));
    let last_digit = next.split_once('.').map_or(1.0, |(_, decimals)| 0.1_f64.powi(decimals.len() as i32));
    !next_label.is_empty() || (first.len() < next.len() && jump > 3.0 * usual + 8.0 * last_digit)
}

fn column_names(line: &str, columns: usize) -> Option<Vec<&str>> {
    let separators = if line.contains(&SEPARATORS[1..]) { &SEPARATORS[1..] } else { &SEPARATORS[..] };
    let names = line.trim_start_matches(['#', '>']).split(separators).map(|name| name.trim().trim_matches(['"', ':']));
    let names: Vec<&str> = names.filter(|name| !name.is_empty()).collect();
    let is_name = |name: &&str| {
        name.contains(char::is_alphabetic)
            && !name.contains(char::is_control)
            && !name.ends_with(['.', '!'])
            && !name.contains(':')
    };
    (names.len() == columns && names.iter().all(is_name)).then_some(names)
}

/// Tells a frame with a bad byte from a message: it has digits, and either few letters or the usual length and labels.
fn is_damaged_frame(line: &[u8], usual_length: usize) -> bool {
    let digits = line.iter().filter(|byte| byte.is_ascii_digit()).count();
    let letters = line.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
    digits > 0 && (letters <= digits || (line.contains(&b':') && line.len().abs_diff(usual_length) <= 2))
}
