//! Streams samples out of a record's signal files, a block at a time.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use isoline_signal::Lead;
use multiversion::multiversion;

use super::packing::Packing;
use crate::Error;
use crate::reader::{BLOCK_VALUES, Reader};

/// A file of interleaved signals in one format.
pub(super) struct SignalFile {
    path: PathBuf,
    file: File,
    packing: &'static Packing,
    byte_offset: u64,
    data_bytes: u64,
    /// One for each signal in the file.
    skews: Vec<u64>,
    bytes: Vec<u8>,
    /// Which of the file's groups `bytes` holds.
    loaded: Range<u64>,
    counts: Vec<i32>,
}

impl SignalFile {
    pub fn open(path: PathBuf, packing: &'static Packing, byte_offset: u64, skews: Vec<u64>) -> Result<Self, Error> {
        let metadata = path.metadata().map_err(|cause| Error::read(&path, cause))?;
        if !metadata.is_file() {
            return Err(Error::read(&path, io::Error::new(ErrorKind::InvalidInput, "it is not a signal file")));
        }
        let file = File::open(&path).map_err(|cause| Error::read(&path, cause))?;
        let data_bytes = metadata.len().saturating_sub(byte_offset);
        let (bytes, counts) = (Vec::new(), Vec::new());
        Ok(Self { path, file, packing, byte_offset, data_bytes, skews, bytes, loaded: 0..0, counts })
    }

    pub fn frames(&self) -> u64 {
        self.packing.samples_in(self.data_bytes) / self.skews.len() as u64
    }

    /// One signal's counts. Those beyond the end of the file are invalid.
    fn counts(&mut self, signal: usize, first: u64, count: usize) -> Result<&[i32], Error> {
        let first = first.saturating_add(self.skews[signal]);
        let present = self.frames().saturating_sub(first).min(count as u64) as usize;
        self.counts.resize(count, 0);
        self.counts[present..].fill(self.packing.invalid());
        if present > 0 {
            let (stride, group) = (self.skews.len(), self.packing.group_samples);
            let start = first * stride as u64;
            self.load(start / group..(start + ((present + 1) * stride) as u64) / group + 2)?;
            (self.packing.unpack)(&self.bytes, (start % group) as usize + signal, stride, &mut self.counts[..present]);
        }
        Ok(&self.counts)
    }

    fn load(&mut self, groups: Range<u64>) -> Result<(), Error> {
        if groups != self.loaded {
            self.loaded = 0..0;
            let (start, end) = (groups.start * self.packing.group_bytes, groups.end * self.packing.group_bytes);
            self.bytes.resize((end - start) as usize, 0);
            let present = &mut self.bytes[..(end.min(self.data_bytes) - start) as usize];
            let read = self.file.read_exact_at(present, self.byte_offset + start);
            read.map_err(|cause| Error::read(&self.path, cause))?;
            self.loaded = groups;
        }
        Ok(())
    }
}

pub(super) struct Signals {
    files: Vec<SignalFile>,
    /// For each lead, its file and its place there.
    places: Vec<(usize, usize)>,
}

impl Signals {
    pub fn new(files: Vec<SignalFile>) -> Self {
        let places =
            files.iter().enumerate().flat_map(|(index, file)| (0..file.skews.len()).map(move |at| (index, at)));
        Self { places: places.collect(), files }
    }
}

impl Reader for Signals {
    fn read_frames(&mut self, first: u64, frames: &mut [f64]) -> Result<(), Error> {
        let leads = self.places.len();
        let step = BLOCK_VALUES / leads;
        for (index, block) in frames.chunks_mut(step * leads).enumerate() {
            for (lead, &(file, signal)) in self.places.iter().enumerate() {
                let invalid = self.files[file].packing.invalid();
                let counts = self.files[file].counts(signal, first + (index * step) as u64, block.len() / leads)?;
                for (frame, &count) in block.chunks_exact_mut(leads).zip(counts) {
                    frame[lead] = if count == invalid { f64::NAN } else { count.into() };
                }
            }
        }
        Ok(())
    }

    fn read_lead(&mut self, index: usize, lead: &Lead, first: u64, scaled: &mut [f32]) -> Result<(), Error> {
        let (file, signal) = self.places[index];
        let file = &mut self.files[file];
        let (step, invalid) = (BLOCK_VALUES / file.skews.len(), file.packing.invalid());
        for (index, block) in scaled.chunks_mut(step).enumerate() {
            scale(file.counts(signal, first + (index * step) as u64, block.len())?, invalid, lead, block);
        }
        Ok(())
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn scale(counts: &[i32], invalid: i32, lead: &Lead, scaled: &mut [f32]) {
    let (zero, gain) = (lead.zero_count, lead.mv_per_count.unwrap_or(1.0));
    for (scaled, &count) in scaled.iter_mut().zip(counts) {
        let value = ((f64::from(count) - zero) * gain) as f32;
        *scaled = if count == invalid { f32::NAN } else { value };
    }
}
