//! Annotation files in the MIT format: 16-bit words, each a 6-bit code and a 10-bit step in time or other value.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::exchange::{Annotations, MAX_ANNOTATIONS, beat_class, decode_text};

/// The usual extensions, the most trusted first.
pub(super) const ANNOTATORS: [&str; 10] = ["atr", "ecg", "qrsc", "qrs", "ari", "man", "gqrs", "wqrs", "sqrs", "xqrs"];
const MAX_FILE_BYTES: u64 = 64 << 20;
/// The label of each code.
const LABELS: &[u8; 42] = b" NLRaVFJASEj/Q~ | sT*D\"=pB^t+u?![]en@xf()r";
pub(crate) const CODE_SHIFT: u32 = 10;
pub(crate) const SKIP: u16 = 59;
/// Codes from here on qualify the annotation before them.
const NUMBER: u16 = 60;
pub(crate) const TEXT: u16 = 63;

/// The letter of each beat class is one of the labels.
pub(crate) fn code_of(label: char) -> u16 {
    LABELS.iter().position(|&known| char::from(known) == label).unwrap_or(0) as u16
}

struct Annotation {
    time: i64,
    label: char,
    text: String,
}

/// Reads the annotators beside `header` in order, up to the first that marks beats.
pub(super) fn read(header: &Path, frame_rate_hz: f64, rate_hz: f64, warnings: &mut Vec<String>) -> Annotations {
    let mut all = Annotations::default();
    for annotator in ANNOTATORS {
        let paths = [annotator.into(), annotator.to_uppercase()].map(|extension| header.with_extension(extension));
        let Some(path) = paths.into_iter().find(|path| path.is_file()) else { continue };
        let mut bytes = Vec::new();
        let fault = match File::open(&path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
            Err(cause) => Some(format!("cannot be read ({cause})")),
            Ok(size) if size as u64 > MAX_FILE_BYTES => Some("is over the limit of 64 MiB, and is left out".into()),
            Ok(_) => {
                let mut list = Vec::new();
                let fault = parse(&bytes, &mut list).err();
                add(list, frame_rate_hz, rate_hz, &mut all);
                fault.map(|fault| format!("{fault}; the annotations before that are kept"))
            }
        };
        warnings.extend(fault.map(|fault| format!("the annotation file {} {fault}", path.display())));
        if !all.beats.is_empty() {
            break;
        }
    }
    all
}

fn parse(mut bytes: &[u8], list: &mut Vec<Annotation>) -> Result<(), String> {
    let mut take = |count: usize| bytes.split_off(..count).ok_or("is cut short");
    let mut time = 0;
    while list.len() <= MAX_ANNOTATIONS {
        let word = take(2).map(|word| u16::from_le_bytes([word[0], word[1]]))?;
        match (word >> CODE_SHIFT, usize::from(word % (1 << CODE_SHIFT))) {
            (0, 0) => return Ok(()),
            (SKIP, _) => {
                time += take(4).map(|step| i64::from(i32::from_le_bytes([step[2], step[3], step[0], step[1]])))?
            }
            (TEXT, size) => {
                let text = take(size.next_multiple_of(2))?[..size].split(|&byte| byte == 0).next().unwrap_or_default();
                if let Some(last) = list.last_mut() {
                    last.text = decode_text(text).trim().into();
                }
            }
            (NUMBER.., _) => {}
            (code, step) => {
                time += step as i64;
                let label = LABELS.get(usize::from(code)).map_or(' ', |&label| label.into());
                list.push(Annotation { time, label, text: String::new() });
            }
        }
    }
    Err(format!("passes the limit of {MAX_ANNOTATIONS} annotations"))
}

fn add(list: Vec<Annotation>, frame_rate_hz: f64, rate_hz: f64, all: &mut Annotations) {
    let (mut samples_per_tick, mut in_definitions) = (rate_hz / frame_rate_hz, false);
    for Annotation { time, label, text } in list {
        // Comments at time 0 can describe the file itself.
        if time == 0 && label == '"' && (in_definitions || text.starts_with("## ")) {
            let resolution =
                text.strip_prefix("## time resolution:").and_then(|hertz| hertz.trim().parse::<f64>().ok());
            if let Some(hertz) = resolution.filter(|hertz| hertz.is_normal() && *hertz > 0.0) {
                samples_per_tick = rate_hz / hertz;
            }
            in_definitions = text == "## annotation type definitions" || (in_definitions && !text.starts_with("## "));
            continue;
        }
        let position = time as f64 * samples_per_tick;
        if let Some(class) = beat_class(label) {
            all.add_beat(position, class);
        }
        if let Some(text) = Some(text).filter(|text| !text.is_empty()).or_else(|| meaning(label).map(String::from)) {
            all.add_note(position, 0.0, text);
        }
    }
}

/// For the labels that say something with no text. The marks of single waves do not.
fn meaning(label: char) -> Option<&'static str> {
    match label {
        '~' => Some("signal quality changes"),
        '|' => Some("artefact"),
        '[' => Some("ventricular flutter or fibrillation starts"),
        ']' => Some("ventricular flutter or fibrillation ends"),
        'x' => Some("P wave not conducted"),
        _ => None,
    }
}
