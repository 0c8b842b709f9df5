//! Frames of a fixed length, with a counter that wraps and too weak a check to vouch for any one of them. A frame is
//! believed if it is the one expected, or if those after it follow on.

use std::time::Duration;

use super::{Decoder, Evidence, Output, Recognise, StreamChanged};
use crate::link::Link;
use crate::timeline::Counting;
use crate::{Error, Options};

pub(super) trait Layout: Send {
    /// The counter's range.
    const LAP: u64;
    /// Whether a frame has fixed bytes, which noise rarely imitates.
    const HAS_SYNC: bool;

    fn frame_bytes(&self) -> usize;
    /// The counter of a frame that looks whole.
    fn count(&self, frame: &[u8]) -> Option<u64>;
    /// Gives out a frame, and the `lost` ones before it.
    fn emit(&mut self, frame: &[u8], lost: u64, out: &mut dyn Output);

    /// In frames as they are given out.
    fn emitted_lap(&self) -> u64 {
        Self::LAP
    }

    /// How many frames in order `bytes` begins with, up to `most`.
    fn run(&self, bytes: &[u8], most: usize) -> usize {
        let mut counts = bytes.chunks_exact(self.frame_bytes()).take(most).map_while(|frame| self.count(frame));
        let Some(first) = counts.next() else { return 0 };
        1 + counts.zip(first + 1..).take_while(|&(count, expected)| count == expected % Self::LAP).count()
    }
}

const FRAMES_TO_LOCK: usize = 8;

/// The layout of the first frames in order, and their offset.
pub(super) fn lock<L: Layout + Copy>(bytes: &[u8], layouts: &[L], evidence: Evidence) -> Option<(L, usize)> {
    let starts = || (0..bytes.len()).flat_map(|offset| layouts.iter().map(move |&layout| (layout, offset)));
    let run = |&(layout, offset): &(L, usize)| layout.run(&bytes[offset..], FRAMES_TO_LOCK);
    let longest = layouts.iter().map(L::frame_bytes).max()?;
    starts().find(|start| run(start) == FRAMES_TO_LOCK).or_else(|| {
        let covered = |start: &(L, usize)| run(start) * start.0.frame_bytes();
        let is_short = evidence == Evidence::Final && bytes.len() < 2 * FRAMES_TO_LOCK * longest;
        let best = is_short.then(|| starts().rev().max_by_key(covered))?;
        best.filter(|start| covered(start) * 2 > bytes.len())
    })
}

/// The offset just past the last `text`.
pub(super) fn end_of(text: &[u8], bytes: &[u8]) -> Option<usize> {
    bytes.windows(text.len()).rposition(|window| window == text).map(|offset| offset + text.len())
}

/// The offset past any line ends at `offset`.
pub(super) fn past_line_end(bytes: &[u8], offset: usize) -> usize {
    offset + bytes[offset..].iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count()
}

/// Sends `command` until frames come. Many boards take no notice of one that is badly timed.
pub(super) fn ask_for_frames(
    link: &mut Link,
    command: &[u8],
    recognise: Recognise,
    options: &Options,
) -> Result<(), Error> {
    const TRIES: usize = 3;
    const PATIENCE: Duration = Duration::from_secs(2);
    for _ in 0..TRIES {
        link.port.send(command);
        let is_locked = |link: &Link| recognise(link.fresh_bytes(), Evidence::Growing, options).ok()?.map(drop);
        if link.listen_for(PATIENCE, is_locked)?.is_some() || !link.is_quiet_for(PATIENCE * 3 / 4) {
            break;
        }
    }
    Ok(())
}

/// Two of the longest frames, or four that have no sync.
const WINDOW_BYTES: usize = 160;

pub(super) struct Framer<L> {
    layout: L,
    /// The device's answer to the handshake, still to be passed over.
    greeting_bytes: usize,
    window: [u8; WINDOW_BYTES],
    filled: usize,
    last: [u8; WINDOW_BYTES],
    last_count: Option<u64>,
    /// Since the last frame.
    rejected: usize,
}

impl<L: Layout> Framer<L> {
    /// So many frames in order show where frames begin.
    const PROOF: usize = if L::HAS_SYNC { 2 } else { 4 };

    pub fn new(layout: L, greeting_bytes: usize) -> Self {
        let empty = [0; WINDOW_BYTES];
        Self { layout, greeting_bytes, window: empty, filled: 0, last: empty, last_count: None, rejected: 0 }
    }

    fn skipped(&self, count: u64) -> Option<u64> {
        self.last_count.map(|last| (count + L::LAP - last - 1) % L::LAP)
    }

    /// Whether the window begins with a true frame. `None` asks to see more.
    fn is_true(&self, count: u64, has_ended: bool) -> Option<bool> {
        let (size, window, skipped) = (self.layout.frame_bytes(), &self.window[..self.filled], self.skipped(count));
        let is_aligned = self.rejected == 0;
        match skipped {
            Some(0) if is_aligned => return Some(true),
            Some(0 | 1) if L::HAS_SYNC && !is_aligned => return Some(true),
            Some(_) if window[..size] == self.last[..size] => return Some(false),
            _ => {}
        }
        let run = self.layout.run(window, Self::PROOF);
        if run == Self::PROOF {
            Some(true)
        } else if run < window.len() / size {
            // A lone frame between two losses.
            let next = self.layout.count(&window[size..2 * size]).and_then(|next| self.skipped(next));
            Some(L::HAS_SYNC && is_aligned && skipped < next)
        } else {
            has_ended.then(|| (L::HAS_SYNC || is_aligned || run > 1) && skipped < Some(L::LAP / 2))
        }
    }

    fn drain(&mut self, has_ended: bool, out: &mut dyn Output) {
        let size = self.layout.frame_bytes();
        while self.filled >= size {
            let count = self.layout.count(&self.window[..size]);
            let Some(is_true) = count.map_or(Some(false), |count| self.is_true(count, has_ended)) else { return };
            let used = if let Some(count) = count.filter(|_| is_true) {
                self.accept(count, out);
                size
            } else {
                self.rejected += 1;
                out.rejected(1);
                1
            };
            self.window.copy_within(used..self.filled, 0);
            self.filled -= used;
        }
    }

    fn accept(&mut self, count: u64, out: &mut dyn Output) {
        let size = self.layout.frame_bytes();
        let remains = (std::mem::take(&mut self.rejected) / size) as u64;
        let lost = self.skipped(count).map_or(0, |skipped| {
            // The remains of damaged frames show whole laps, if they agree with the counter.
            let with_laps = skipped + (remains + 1).saturating_sub(skipped) / L::LAP * L::LAP;
            if with_laps.abs_diff(remains) <= 1 { with_laps } else { skipped }
        });
        if lost > 0 && count <= 1 {
            self.layout.emit(&self.window[..size], lost, &mut FromZero(out));
        } else {
            self.layout.emit(&self.window[..size], lost, out);
        }
        self.last[..size].copy_from_slice(&self.window[..size]);
        self.last_count = Some(count);
    }
}

/// Marks a loss as one that ends where the counter begins.
struct FromZero<'a>(&'a mut dyn Output);

impl Output for FromZero<'_> {
    fn frame(&mut self, values: &[f64]) {
        self.0.frame(values);
    }

    fn lost(&mut self, frames: u64) {
        self.0.lost(frames);
        self.0.counted_from_zero();
    }

    fn rejected(&mut self, bytes: usize) {
        self.0.rejected(bytes);
    }
}

impl<L: Layout> Decoder for Framer<L> {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged> {
        let greeting_bytes = self.greeting_bytes.min(bytes.len());
        self.greeting_bytes -= greeting_bytes;
        for &byte in &bytes[greeting_bytes..] {
            self.window[self.filled] = byte;
            self.filled += 1;
            self.drain(false, out);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Output) {
        self.drain(true, out);
        out.rejected(std::mem::take(&mut self.filled));
    }

    fn counting(&self) -> Option<Counting> {
        Some(Counting::Wraps(self.layout.emitted_lap()))
    }
}
