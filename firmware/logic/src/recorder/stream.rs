//! Sums conversions into frames, and frames into numbered blocks.

use isoline_wire::{BlockHeader, Format, MAX_BLOCK_MS};

use super::MAX_LEADS;
use super::plan::{BLOCK_OVERHEAD_BYTES, BLOCKS_PER_DESCRIPTION, FULL_OVERSAMPLING, MAX_RATE_HZ, Plan};

/// Mid-scale is sent as 0, so that a sum fits two bytes.
const MID_SCALE: i32 = 2048 * FULL_OVERSAMPLING as i32;
pub(super) const RAILS: (i32, i32) = (-MID_SCALE, 4095 * FULL_OVERSAMPLING as i32 - MID_SCALE);
pub(super) const TEST_COUNTS_PER_MV: i32 = 3200;
const MAX_BLOCK_VALUES: usize = (MAX_RATE_HZ * MAX_BLOCK_MS / 1000) as usize * MAX_LEADS;
const MAX_BLOCK_BYTES: usize = 2 * MAX_BLOCK_VALUES + BLOCK_OVERHEAD_BYTES + 3;

pub(super) struct Stream {
    plan: Plan,
    test_signal: bool,
    /// Of the block being filled.
    header: BlockHeader,
    sums: [i32; MAX_BLOCK_VALUES],
    /// Where the current frame starts in `sums`, and how many conversions it has.
    frame_start: usize,
    frame_conversions: usize,
    blocks_since_description: u32,
    blocks_since_trouble: u32,
}

impl Stream {
    pub fn new(stream_id: u32, plan: Plan, test_signal: bool) -> Self {
        let (format, leads) = (Format::I16, plan.leads);
        Self {
            plan,
            test_signal,
            header: BlockHeader { stream_id, first_frame: 0, overrun: false, lead_off: 0, format, leads },
            sums: [0; MAX_BLOCK_VALUES],
            frame_start: 0,
            frame_conversions: 0,
            blocks_since_description: 0,
            blocks_since_trouble: u32::MAX,
        }
    }

    /// Takes conversions up to the end of the frame, and says whether that has filled the block.
    pub fn fill(&mut self, conversions: &mut &[u16], lead_off: u32) -> bool {
        let leads = usize::from(self.plan.leads);
        let missing = leads * self.plan.oversampling as usize - self.frame_conversions;
        let (taken, rest) = conversions.split_at(missing.min(conversions.len()));
        *conversions = rest;
        let frame = &mut self.sums[self.frame_start..][..leads];
        let mut lead = if self.frame_conversions == 0 { 0 } else { self.frame_conversions % leads };
        for &code in taken {
            frame[lead] += i32::from(code & 0xFFF);
            lead = if lead + 1 == leads { 0 } else { lead + 1 };
        }
        if !self.test_signal {
            self.header.lead_off |= lead_off & ((1 << leads) - 1);
        }
        self.frame_conversions += taken.len();
        if taken.len() == missing {
            (self.frame_start, self.frame_conversions) = (self.frame_start + leads, 0);
        }
        self.frame_start == self.plan.block_values()
    }

    /// Offers the full block to `queue`. Its frames are counted even if that refuses it.
    pub fn send(&mut self, queue: impl FnOnce(&[u8]) -> bool) {
        let values = &mut self.sums[..self.plan.block_values()];
        if self.test_signal {
            for (frame, number) in values.chunks_mut(self.plan.leads.into()).zip(self.header.first_frame..) {
                frame.fill(square_wave(number, self.plan.rate_hz));
            }
        } else {
            let weight = (FULL_OVERSAMPLING / self.plan.oversampling) as i32;
            values.iter_mut().for_each(|sum| *sum = *sum * weight - MID_SCALE);
        }
        let is_sent = self.header.encode_counts(values, &mut [0; MAX_BLOCK_BYTES]).is_ok_and(queue);
        values.fill(0);
        let is_sound = is_sent && self.header.lead_off == 0;
        self.blocks_since_trouble = if is_sound { self.blocks_since_trouble.saturating_add(1) } else { 0 };
        self.blocks_since_description = (self.blocks_since_description + 1) % BLOCKS_PER_DESCRIPTION;
        self.header.first_frame += self.plan.block_frames as u64;
        (self.header.overrun, self.header.lead_off, self.frame_start) = (!is_sent, 0, 0);
    }

    pub fn is_description_due(&self) -> bool {
        self.blocks_since_description == 0
    }

    pub fn had_trouble_within(&self, ms: u32) -> bool {
        self.blocks_since_trouble < ms / MAX_BLOCK_MS
    }
}

/// 1 mV for the second half of each second.
fn square_wave(frame: u64, rate_hz: f64) -> i32 {
    ((2.0 * frame as f64 / rate_hz) as u64 % 2) as i32 * TEST_COUNTS_PER_MV
}
