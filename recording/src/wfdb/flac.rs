//! Signal files in FLAC, one channel a signal. Opening decodes the file once, to learn its true length and index it.

use std::fs::File;
use std::io::{self, Cursor};
use std::ops::Range;
use std::path::PathBuf;

use claxon::frame::{Block, FrameReader};
use isoline_platform::disk::FileExt;

use crate::Error;
use crate::exchange::overlaps;

const MAX_METADATA_BLOCKS: usize = 1024;

pub(super) struct FlacFile {
    path: PathBuf,
    file: File,
    file_bytes: u64,
    /// More than a block can take.
    block_bytes: u64,
    skipped: u64,
    /// Each block's samples, and its place in the file.
    spans: Vec<Range<u64>>,
    offsets: Vec<u64>,
    bytes: Vec<u8>,
    block: Block,
    /// The place of `block`.
    decoded: Option<u64>,
}

impl FlacFile {
    pub fn open(path: PathBuf, file: File, channels: usize, skipped: u64) -> Result<Self, Error> {
        let file_bytes = file.metadata().map_err(|cause| Error::read(&path, cause))?.len();
        let Some((mut offset, block_samples)) = skip_metadata(&file) else {
            return Err(Error::damaged(&path, "it is not the FLAC file that the record's header announces"));
        };
        let block_bytes = block_samples * channels.min(8) as u64 * 4 + 1024;
        let (spans, offsets, bytes, block) = (Vec::new(), Vec::new(), Vec::new(), Block::empty());
        let mut flac =
            Self { path, file, file_bytes, block_bytes, skipped, spans, offsets, bytes, block, decoded: None };
        let mut sample = 0;
        while let Some(size) = flac.decode(offset).map_err(|cause| Error::read(&flac.path, cause))? {
            if flac.block.channels() as usize != channels {
                let reason = format!("it has {} channels for {channels} signals", flac.block.channels());
                return Err(Error::damaged(&flac.path, reason));
            }
            let end = sample + u64::from(flac.block.duration());
            flac.spans.push(sample..end);
            flac.offsets.push(offset);
            (sample, offset) = (end, offset + size);
        }
        Ok(flac)
    }

    /// In each channel, up to the first block that is cut or damaged.
    pub fn samples(&self) -> u64 {
        self.spans.last().map_or(0, |span| span.end).saturating_sub(self.skipped)
    }

    pub fn read(&mut self, channel: usize, first: u64, counts: &mut [i32]) -> Result<(), Error> {
        for (index, within, part) in overlaps(&self.spans, first + self.skipped, counts.len()) {
            let offset = self.offsets[index];
            if self.decoded != Some(offset) {
                self.decode(offset).map_err(|cause| Error::read(&self.path, cause))?;
            }
            let is_whole = self.decoded == Some(offset) && channel < self.block.channels() as usize;
            let samples = if is_whole { self.block.channel(channel as u32) } else { &[] };
            let Some(samples) = samples.get(within as usize..within as usize + part.len()) else {
                return Err(Error::damaged(&self.path, "it changed while it was being read"));
            };
            counts[part].copy_from_slice(samples);
        }
        Ok(())
    }

    /// The size of the block at `offset`, if there is a sound one.
    fn decode(&mut self, offset: u64) -> io::Result<Option<u64>> {
        self.decoded = None;
        self.bytes.resize(self.file_bytes.saturating_sub(offset).min(self.block_bytes) as usize, 0);
        self.file.read_exact_at(&mut self.bytes, offset)?;
        let mut reader = FrameReader::new(Cursor::new(&self.bytes));
        let buffer = std::mem::replace(&mut self.block, Block::empty()).into_buffer();
        let Ok(Some(block)) = reader.read_next_or_eof(buffer) else { return Ok(None) };
        (self.block, self.decoded) = (block, Some(offset));
        Ok(Some(reader.into_inner().position()))
    }
}

/// The place of the first block of samples, and the most samples that one has.
fn skip_metadata(file: &File) -> Option<(u64, u64)> {
    let mut start = [0; 12];
    file.read_exact_at(&mut start, 0).ok().filter(|()| start.starts_with(b"fLaC"))?;
    let mut offset = 4;
    for _ in 0..MAX_METADATA_BLOCKS {
        let mut head = [0; 4];
        file.read_exact_at(&mut head, offset).ok()?;
        offset += 4 + u64::from(u32::from_be_bytes(head) & 0xff_ffff);
        if head[0] & 0x80 != 0 {
            return Some((offset, u16::from_be_bytes([start[10], start[11]]).into()));
        }
    }
    None
}
