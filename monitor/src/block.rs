//! The piece of a stream that the pipeline shares between its consumers.

use std::ops::Range;
use std::time::Instant;

use isoline_signal::Event;

pub(crate) struct Block {
    pub first: u64,
    pub leads: usize,
    /// Interleaved counts.
    pub values: Vec<f64>,
    /// The lead-off stretches that reach into this block, as far as they are known.
    pub leads_off: Vec<Event>,
    /// The newest gap that a lost link left, if it reaches into this block.
    pub link_lost: Option<Range<u64>>,
    pub read_at: Option<Instant>,
}

impl Block {
    pub fn frames(&self) -> u64 {
        (self.values.len() / self.leads) as u64
    }

    pub fn end(&self) -> u64 {
        self.first + self.frames()
    }

    /// What it costs to keep this block in a queue.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.values.as_slice())
    }

    pub fn counts(&self, lead: usize) -> impl Iterator<Item = f64> {
        self.values.chunks_exact(self.leads).map(move |frame| frame[lead])
    }
}
