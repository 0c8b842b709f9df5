//! Gives each line its place: a frame, a lost frame, or none for a message.

use isoline_signal::MAX_STREAM_LEADS;

use super::{Line, MAX_LINE_BYTES, WireTime, is_damaged_frame, is_line_end, labels, parse};
use crate::link::Heard;
use crate::protocols::{Decoder, Output, StreamChanged};

/// After so many lines in a row with one other number of columns, the device has changed for good.
const LINES_TO_CHANGE: usize = 1000;

pub(super) struct LineDecoder {
    columns: usize,
    /// One for each column, which may be empty. There are none if only `!` has been seen.
    labels: Vec<String>,
    /// Still to be passed over.
    header_bytes: usize,
    line: [u8; MAX_LINE_BYTES],
    /// Stops at one past the buffer.
    length: usize,
    /// Of the last good line.
    last_length: usize,
    /// Another number of columns, and how many lines in a row have had it.
    other_layout: (usize, usize),
    wire: WireTime,
}

impl LineDecoder {
    pub fn new(columns: usize, labels: &[&str], header_bytes: usize, wire: WireTime) -> Self {
        Self {
            columns,
            labels: labels.iter().map(|&label| label.into()).collect(),
            header_bytes,
            line: [0; MAX_LINE_BYTES],
            length: 0,
            last_length: 0,
            other_layout: (0, 0),
            wire,
        }
    }

    fn end_line(&mut self, out: &mut dyn Output) {
        let length = std::mem::take(&mut self.length);
        let Some(line) = self.line.get(..length) else { return self.lose(0, out) };
        let mut values = [f64::NAN; MAX_STREAM_LEADS];
        match parse(line, &mut values) {
            Line::Blank => {}
            Line::LeadOff => {
                for _ in 0..self.wire.frames_without_value(1, out) {
                    out.lead_off(u32::MAX);
                    out.frame(&values[..self.columns]);
                }
            }
            Line::Numbers { .. } if let Some(frames) = self.frames_if_foreign(line) => {
                out.rejected(length);
                self.lose(frames, out);
            }
            Line::Numbers { columns } if columns == self.columns => {
                out.lead_off(0);
                self.wire.count_value(out);
                out.frame(&values[..columns]);
                (self.last_length, self.other_layout) = (length, (0, 0));
            }
            Line::Numbers { columns } => {
                let before = if self.other_layout.0 == columns { self.other_layout.1 } else { 0 };
                self.other_layout = (columns, before + 1);
                // Twice the columns, once, are two lines that lost the end between them.
                let frames = if before == 0 { ((columns + self.columns / 2) / self.columns).max(1) } else { 1 };
                out.rejected(length);
                self.lose(frames as u64, out);
            }
            Line::Other => {
                out.rejected(length);
                self.lose(is_damaged_frame(line, self.last_length).into(), out);
            }
        }
    }

    fn lose(&mut self, lines: u64, out: &mut dyn Output) {
        if let frames @ 1.. = self.wire.frames_without_value(lines, out) {
            out.lost(frames);
        }
    }

    /// A line whose labels are none of ours is a message such as `BPM: 72`, unless one is ours with a bad byte.
    fn frames_if_foreign(&self, line: &[u8]) -> Option<u64> {
        let text = str::from_utf8(line).ok().filter(|text| !self.labels.is_empty() && text.contains(':'))?;
        let theirs = || labels(text.trim_ascii()).filter(|label| !label.is_empty());
        let any_is = |like: fn(&str, &str) -> bool| {
            theirs().any(|label| self.labels.iter().any(|ours| !ours.is_empty() && like(label, ours)))
        };
        (!any_is(|label, ours| label == ours)).then(|| any_is(differ_by_a_byte).into())
    }
}

fn differ_by_a_byte(a: &str, b: &str) -> bool {
    let head = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    let tail = a.bytes().rev().zip(b.bytes().rev()).take_while(|(a, b)| a == b).count();
    a.len().abs_diff(b.len()) <= 1 && head + tail + 1 >= a.len().max(b.len())
}

impl Decoder for LineDecoder {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged> {
        let header_bytes = self.header_bytes.min(bytes.len());
        self.header_bytes -= header_bytes;
        for &byte in &bytes[header_bytes..] {
            self.wire.count_byte();
            if is_line_end(byte) {
                self.end_line(out);
                if self.other_layout.1 >= LINES_TO_CHANGE {
                    return Err(StreamChanged);
                }
            } else if let Some(slot) = self.line.get_mut(self.length) {
                *slot = byte;
                self.length += 1;
            } else {
                // An overlong line is counted as it comes, for it may never end.
                out.rejected(if self.length == MAX_LINE_BYTES { MAX_LINE_BYTES + 1 } else { 1 });
                self.length = MAX_LINE_BYTES + 1;
            }
        }
        Ok(())
    }

    /// A last line with no end is kept unless it is shorter than the one before, and so may be cut.
    fn finish(&mut self, out: &mut dyn Output) {
        if self.length >= self.last_length { self.end_line(out) } else { out.rejected(self.length) }
    }

    fn rate_if_saturated(&mut self, heard: &Heard, start: usize, baud: u32) -> Option<f64> {
        self.wire.rate_if_saturated(heard, start, baud)
    }

    fn bookmark(&self) -> Option<(u32, u64)> {
        Some(self.wire.bookmark())
    }

    fn resume(&mut self, bookmark: (u32, u64)) {
        self.wire.resume(bookmark);
    }
}
