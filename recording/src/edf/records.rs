//! Streams samples out of the data records, and spreads them over a time line that may have gaps.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use isoline_platform::disk::FileExt;
use isoline_signal::Lead;
use isoline_signal::with_vectors;

use super::header::{FileHeader, Signal};
use crate::Error;
use crate::exchange::{Channels, OneRate, gaps_between, overlaps};
use crate::reader::Reader;

/// Records up to this size are read whole and many at a time; of larger ones, only the signal that is wanted.
const SMALL_RECORD_BYTES: u64 = 16 << 10;
const MAX_READ_BYTES: u64 = 256 << 10;
/// No sample of 16 or 24 bits has this value.
const ABSENT: i32 = i32::MIN;

struct Records {
    path: PathBuf,
    file: File,
    data_offset: u64,
    records: u64,
    record_bytes: u64,
    sample_bytes: u64,
    /// Each lead's first byte and number of samples in a record.
    places: Vec<(u64, u64)>,
    bytes: Vec<u8>,
    /// Which bytes of the data `bytes` holds.
    loaded: Range<u64>,
}

impl Records {
    /// `last_record` is how far the caller will go on.
    fn load(&mut self, wanted: Range<u64>, last_record: u64) -> Result<&[u8], Error> {
        if wanted.start < self.loaded.start || wanted.end > self.loaded.end {
            let (size, record) = (self.record_bytes, wanted.start / self.record_bytes);
            let end = (record + MAX_READ_BYTES / size).min(last_record + 1).min(self.records);
            let span = if size <= SMALL_RECORD_BYTES { record * size..end * size } else { wanted.clone() };
            self.loaded = 0..0;
            self.bytes.resize((span.end - span.start) as usize, 0);
            let read = self.file.read_exact_at(&mut self.bytes, self.data_offset + span.start);
            read.map_err(|cause| Error::read(&self.path, cause))?;
            self.loaded = span;
        }
        Ok(&self.bytes[(wanted.start - self.loaded.start) as usize..(wanted.end - self.loaded.start) as usize])
    }
}

impl Channels for Records {
    fn read(&mut self, channel: usize, first: u64, mut counts: &mut [i32]) -> Result<i32, Error> {
        let ((offset, samples), sample_bytes) = (self.places[channel], self.sample_bytes);
        let (mut record, mut within) = (first / samples, first % samples);
        let last_record = (first + counts.len() as u64) / samples;
        while !counts.is_empty() && record < self.records {
            let count = (samples - within).min(counts.len() as u64);
            let start = record * self.record_bytes + offset + within * sample_bytes;
            let (part, rest) = counts.split_at_mut(count as usize);
            unpack(self.load(start..start + count * sample_bytes, last_record)?, part);
            (counts, record, within) = (rest, record + 1, 0);
        }
        counts.fill(ABSENT);
        Ok(ABSENT)
    }
}

/// Little-endian two's complement, of two bytes or three.
fn unpack(bytes: &[u8], counts: &mut [i32]) {
    with_vectors!(_ => {
        if bytes.len() == 2 * counts.len() {
            for (count, bytes) in counts.iter_mut().zip(bytes.as_chunks().0) {
                *count = i16::from_le_bytes(*bytes).into();
            }
        } else {
            for (count, &[low, middle, high]) in counts.iter_mut().zip(bytes.as_chunks().0) {
                *count = i32::from_le_bytes([0, low, middle, high]) >> 8;
            }
        }
    });
}

/// Runs of records that follow each other with no gap.
pub(super) struct Runs {
    samples: OneRate<Records>,
    leads: usize,
    pub len: u64,
    /// Where each run lies in time, and how many samples the file holds before it.
    spans: Vec<Range<u64>>,
    held_before: Vec<u64>,
}

impl Runs {
    pub fn new(
        (path, file): (&Path, File),
        header: &FileHeader,
        records: u64,
        signals: &[&Signal],
        spans: Vec<Range<u64>>,
    ) -> Self {
        let records = Records {
            path: path.into(),
            file,
            data_offset: header.data_offset,
            records,
            record_bytes: header.record_bytes,
            sample_bytes: header.sample_bytes,
            places: signals.iter().map(|signal| (signal.offset, signal.samples)).collect(),
            bytes: Vec::new(),
            loaded: 0..0,
        };
        let samples: Vec<_> = signals.iter().map(|signal| signal.samples).collect();
        let common = samples.iter().copied().max().unwrap_or(1);
        let held = spans.iter().scan(0, |held, span| Some(std::mem::replace(held, *held + span.end - span.start)));
        Self {
            samples: OneRate::new(records, samples, common),
            leads: signals.len(),
            len: spans.last().map_or(0, |span| span.end),
            held_before: held.collect(),
            spans,
        }
    }

    /// Leaves out the ordered `gaps`, and all from `len` on.
    pub fn restrict(&mut self, gaps: &[Range<u64>], len: u64) {
        let (mut spans, mut held_before) = (Vec::new(), Vec::new());
        for kept in gaps_between(gaps, len) {
            for (run, within, part) in overlaps(&self.spans, kept.start, (kept.end - kept.start) as usize) {
                spans.push(kept.start + part.start as u64..kept.start + part.end as u64);
                held_before.push(self.held_before[run] + within);
            }
        }
        (self.spans, self.held_before, self.len) = (spans, held_before, len);
    }

    fn has_gaps(&self) -> bool {
        self.spans.first() != Some(&(0..self.len))
    }
}

impl Reader for Runs {
    fn read_frames(&mut self, first: u64, frames: &mut [f64]) -> Result<(), Error> {
        if self.has_gaps() {
            frames.fill(f64::NAN);
        }
        for (run, within, part) in overlaps(&self.spans, first, frames.len() / self.leads) {
            let frames = &mut frames[part.start * self.leads..part.end * self.leads];
            self.samples.read_frames(self.held_before[run] + within, frames)?;
        }
        Ok(())
    }

    fn read_lead(&mut self, index: usize, lead: &Lead, first: u64, scaled: &mut [f32]) -> Result<(), Error> {
        if self.has_gaps() {
            scaled.fill(f32::NAN);
        }
        for (run, within, part) in overlaps(&self.spans, first, scaled.len()) {
            self.samples.read_lead(index, lead, self.held_before[run] + within, &mut scaled[part])?;
        }
        Ok(())
    }

    fn gaps(&mut self) -> Result<Option<Vec<Range<u64>>>, Error> {
        Ok(Some(gaps_between(&self.spans, self.len)))
    }
}
