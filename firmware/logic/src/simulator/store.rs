//! The loaded waveform. A new one takes its place only once it has arrived whole.

use isoline_wire::WaveformPart;

use super::MAX_CODE;

pub(super) enum Loaded {
    Refused,
    Part,
    Whole,
}

pub(super) struct Store<'a> {
    playing: &'a mut [u16],
    playing_codes: usize,
    loading: &'a mut [u16],
    total: usize,
    received: usize,
}

impl<'a> Store<'a> {
    pub fn new([playing, loading]: [&'a mut [u16]; 2]) -> Self {
        Self { playing, playing_codes: 0, loading, total: 0, received: 0 }
    }

    /// Empty if none is loaded.
    pub fn playing(&self) -> &[u16] {
        &self.playing[..self.playing_codes]
    }

    pub fn load(&mut self, part: WaveformPart) -> Loaded {
        let (total, start) = (usize::from(part.total), usize::from(part.offset));
        let end = start + part.codes.len();
        let codes = part.codes.iter().copied().map(u16::from_le_bytes);
        if total > self.loading.len() || end > total || codes.clone().any(|code| code > MAX_CODE) {
            return Loaded::Refused;
        }
        if start > 0 && total == self.total && end == self.received {
            // The last part again, because its reply was lost.
            return Loaded::Part;
        }
        if start > 0 && (total, start) != (self.total, self.received) {
            return Loaded::Refused;
        }
        self.loading[start..end].iter_mut().zip(codes).for_each(|(slot, code)| *slot = code);
        (self.total, self.received) = (total, end);
        if end < total {
            return Loaded::Part;
        }
        core::mem::swap(&mut self.playing, &mut self.loading);
        self.playing_codes = total;
        Loaded::Whole
    }
}
