//! PhysioNet's WFDB records: a text header, and signal files of packed, interleaved samples.
//!
//! Sizes come from the files themselves, never from the header alone, so a false header costs no time or memory.

mod header;
mod packing;
mod signals;

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use isoline_signal::{SampleType, StreamInfo};

use self::header::{RecordLine, SignalLine};
use self::packing::{PACKINGS, Packing};
use self::signals::{SignalFile, Signals};
use crate::reader::Opened;
use crate::{Error, Header, OpenOptions};

const MAX_HEADER_BYTES: u64 = 1 << 20;
/// What WFDB prescribes for a header with no rate.
const DEFAULT_RATE_HZ: f64 = 250.0;

/// Opens the record that has `path` as its header, as one of its signal files, or as its stem.
pub(crate) fn open(path: &Path, options: &OpenOptions) -> Result<Option<Opened>, Error> {
    let Some((header_path, text)) = find_header(path)? else { return Ok(None) };
    open_record(&header_path, &text, options).map(Some)
}

fn find_header(path: &Path) -> Result<Option<(PathBuf, String)>, Error> {
    let own_text = read_text(path)?;
    let is_file = own_text.is_some();
    let named_as_header = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hea"));
    if let Some(text) = own_text.filter(|text| named_as_header || looks_like_header(path, text)) {
        return Ok(Some((path.into(), text)));
    }
    for extension in ["hea", "HEA"] {
        let header = if is_file { path.with_extension(extension) } else { path.with_added_extension(extension) };
        // A file that only shares the record's name is not one of its signal files.
        if let Some(text) = read_text(&header)?.filter(|text| !is_file || signal_files(text).any(is_name_of(path))) {
            return Ok(Some((header, text)));
        }
    }
    Ok(None)
}

fn read_text(path: &Path) -> Result<Option<String>, Error> {
    if !path.is_file() {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_HEADER_BYTES).read_to_end(&mut bytes));
    read.map_err(|cause| Error::read(path, cause))?;
    // Older headers are in Latin-1.
    let latin1 = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect();
    Ok(Some(String::from_utf8(bytes).unwrap_or_else(|error| latin1(error.as_bytes()))))
}

fn looks_like_header(path: &Path, text: &str) -> bool {
    header::lines(text).next().is_some_and(|line| RecordLine::parse(line).is_ok())
        && signal_files(text).next().is_some_and(|name| path.with_file_name(name).is_file())
}

fn signal_files(text: &str) -> impl Iterator<Item = &str> {
    header::lines(text).skip(1).filter_map(|line| line.split_whitespace().next())
}

fn is_name_of(path: &Path) -> impl Fn(&str) -> bool {
    move |name| path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name))
}

fn open_record(path: &Path, text: &str, options: &OpenOptions) -> Result<Opened, Error> {
    let damaged = |reason: String| Error::damaged(path, reason);
    let mut lines = header::lines(text);
    let record = RecordLine::parse(lines.next().unwrap_or_default()).map_err(damaged)?;
    if record.segmented {
        return Err(Error::unsupported(path, "it is a multi-segment record; open one of its segments"));
    }
    let signals = lines.take(record.signals).enumerate().map(|(index, line)| SignalLine::parse(line, index));
    let signals = signals.collect::<Result<Vec<_>, _>>().map_err(damaged)?;
    if signals.len() < record.signals {
        return Err(damaged(format!("it announces {} signals, but describes {}", record.signals, signals.len())));
    }

    let (mut files, mut bits) = (Vec::new(), 0);
    let mut seen = HashSet::new();
    for group in signals.chunk_by(|a, b| a.file == b.file) {
        if !seen.insert(&group[0].file) {
            return Err(damaged(format!("the signals of {} are not listed together", group[0].file)));
        }
        let packing = packing_of(path, group)?;
        let skews = group.iter().map(|signal| signal.skew).collect();
        files.push(SignalFile::open(path.with_file_name(&group[0].file), packing, group[0].byte_offset, skews)?);
        bits = bits.max(packing.bits);
    }

    let mut warnings = Vec::new();
    let longest = files.iter().map(SignalFile::frames).max().unwrap_or(0);
    let shortest = files.iter().map(SignalFile::frames).min().unwrap_or(0);
    let stated = record.frames.unwrap_or(longest);
    if longest == 0 {
        return Err(damaged(format!("its signal file {} holds no samples", signals[0].file)));
    } else if shortest < stated {
        warnings.push(format!("the record is cut short: a signal file holds {shortest} of its {stated} samples"));
    }
    let rate_hz = record.rate_hz.or(options.rate_hz).unwrap_or_else(|| {
        warnings.push(format!("the header states no rate, which means {DEFAULT_RATE_HZ} Hz; --rate gives another"));
        DEFAULT_RATE_HZ
    });
    let stream = StreamInfo {
        device: format!("WFDB record {}", record.name),
        nominal_rate_hz: rate_hz,
        leads: signals.into_iter().map(|signal| signal.lead).collect(),
        sample_type: SampleType::Integer { bits },
    };
    Ok(Opened {
        format: "WFDB",
        // A header's time of day has no offset from UTC.
        header: Header { stream, start_time: None },
        rate_hz,
        len: stated.min(longest),
        growing: false,
        warnings,
        reader: Box::new(Signals::new(files)),
    })
}

/// The format of signals that share a file.
fn packing_of(path: &Path, group: &[SignalLine]) -> Result<&'static Packing, Error> {
    let format = group[0].format;
    if group.iter().any(|signal| signal.format != format) {
        return Err(Error::damaged(path, format!("it gives {} more than one format", group[0].file)));
    }
    if group.iter().any(|signal| signal.samples_per_frame > 1) {
        return Err(Error::unsupported(path, "its signals have several rates; resample it with WFDB's xform"));
    }
    PACKINGS.iter().find(|packing| packing.format == format).ok_or_else(|| {
        Error::unsupported(path, format!("its signal format is {format}; convert it to 16 or 212 with WFDB's xform"))
    })
}
