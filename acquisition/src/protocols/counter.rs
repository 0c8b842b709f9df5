//! A frame counter that wraps, in a protocol too weak to vouch for it. It gives each loss but for whole laps, which
//! the timeline adds from the host's clock.

use isoline_signal::MAX_STREAM_LEADS;

use super::Output;

#[derive(Clone, Copy)]
struct Frame {
    count: u64,
    values: [f64; MAX_STREAM_LEADS],
}

pub(super) struct WrappingCounter {
    lap: u64,
    leads: usize,
    frame_bytes: usize,
    last: Option<Frame>,
    /// Its count is not the next one. The frame after it shows whether it follows a loss or is itself damaged.
    doubted: Option<Frame>,
}

impl WrappingCounter {
    pub fn new(lap: u64, leads: usize, frame_bytes: usize) -> Self {
        Self { lap, leads, frame_bytes, last: None, doubted: None }
    }

    pub fn take(&mut self, count: u64, values: &[f64], out: &mut dyn Output) {
        let mut frame = Frame { count, values: [0.0; MAX_STREAM_LEADS] };
        frame.values[..self.leads].copy_from_slice(values);
        if let Some(doubted) = self.doubted.take() {
            let is_followed = count == (doubted.count + 1) % self.lap;
            self.settle(doubted, is_followed || self.skipped(&doubted) < self.skipped(&frame), out);
        }
        if self.skipped(&frame) == 0 { self.accept(frame, out) } else { self.doubted = Some(frame) }
    }

    pub fn finish(&mut self, out: &mut dyn Output) {
        if let Some(doubted) = self.doubted.take() {
            self.settle(doubted, self.skipped(&doubted) < self.lap / 2, out);
        }
    }

    /// How many frames lie between the last one and `frame`.
    fn skipped(&self, frame: &Frame) -> u64 {
        self.last.as_ref().map_or(0, |last| (frame.count + self.lap - last.count - 1) % self.lap)
    }

    fn settle(&mut self, frame: Frame, is_in_order: bool, out: &mut dyn Output) {
        let is_repeat = self.last.is_some_and(|last| last.count == frame.count && last.values == frame.values);
        if is_in_order && !is_repeat { self.accept(frame, out) } else { out.rejected(self.frame_bytes) }
    }

    fn accept(&mut self, frame: Frame, out: &mut dyn Output) {
        if let skipped @ 1.. = self.skipped(&frame) {
            out.lost(skipped);
            if frame.count <= 1 {
                out.counted_from_zero();
            }
        }
        out.frame(&frame.values[..self.leads]);
        self.last = Some(frame);
    }
}
