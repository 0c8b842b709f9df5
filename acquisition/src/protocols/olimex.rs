//! The Olimex SHIELD-EKG-EMG, which sends OpenEEG packets of version 2: `A5 5A 02`, an 8-bit counter, six big-endian
//! 10-bit values and a switch byte. It streams unasked, and has no checksum.

use std::io;

use isoline_signal::{SampleType, StreamInfo};

use super::converter::unsigned;
use super::framer::{Framer, Layout};
use super::{Device, Evidence, Found, Output, Spec, TenBits};
use crate::clock::RateSource;
use crate::timeline::Counting;
use crate::{Error, Options};

pub(super) const SPEC: Spec = Spec {
    stand_in_rate_hz: |_| Some(TYPICAL_RATE_HZ),
    ..Spec::unasked("olimex", recognise, Counting::Wraps(Packets::LAP), |info| Box::new(Shield::new(info)))
};

const HEAD: [u8; 3] = [0xA5, 0x5A, 0x02];
const FRAME_BYTES: usize = 17;
const CHANNELS: usize = 6;
/// The sketch says 256.
const TYPICAL_RATE_HZ: f64 = 250.0;
/// A stream opens with stale frames, and with a counter that jumps or stands still. So many in order are its start.
const FRAMES_TO_LOCK: usize = 8;

#[derive(Clone, Copy)]
struct Frame {
    count: u8,
    values: [f64; CHANNELS],
    switches: u8,
}

fn parse(bytes: &[u8]) -> Option<Frame> {
    let [count, words @ .., switches] = bytes.get(..FRAME_BYTES)?.strip_prefix(&HEAD)? else { return None };
    let values =
        std::array::from_fn(|channel| f64::from(words[2 * channel]) * 256.0 + f64::from(words[2 * channel + 1]));
    // A frame that has lost a byte ends in the first of the next.
    let is_whole = *switches != HEAD[0] && values.iter().all(|&value| value <= TenBits::MAX_COUNT);
    is_whole.then_some(Frame { count: *count, values, switches: *switches })
}

fn recognise(bytes: &[u8], evidence: Evidence, _: &Options) -> Result<Option<Found>, Error> {
    let frames: Vec<_> = (0..bytes.len()).filter_map(|offset| Some((offset, parse(&bytes[offset..])?))).collect();
    let in_order = |index: usize| {
        let pairs = frames[index..].windows(2).take(FRAMES_TO_LOCK - 1);
        1 + pairs.take_while(|pair| pair[1].1.count == pair[0].1.count.wrapping_add(1)).count()
    };
    let is_mostly_frames = evidence == Evidence::Final && frames.len() * FRAME_BYTES * 2 > bytes.len();
    let first = (0..frames.len()).find(|&index| in_order(index) == FRAMES_TO_LOCK);
    let first =
        first.or_else(|| (0..frames.len()).rev().max_by_key(|&index| in_order(index)).filter(|_| is_mostly_frames));
    let Some(first) = first else { return Ok(None) };
    let ends_frozen_run = matches!(frames[first.saturating_sub(1)..], [(_, before), (_, frame), (_, next), ..]
        if before.count == frame.count && frame.switches != next.switches);
    // The gain is set by a trimmer, so there is no scale to give.
    let lead = |number| unsigned(format!("Ch{number}"), 10, None);
    Ok(Some(Found {
        device: SPEC.name.into(),
        leads: (1..=CHANNELS).map(lead).collect(),
        sample_type: SampleType::Integer { bits: 10 },
        rate: Some((TYPICAL_RATE_HZ, RateSource::Typical)),
        start: frames[first + usize::from(ends_frozen_run)].0,
        decoder: Box::new(Framer::new(Packets, 0)),
    }))
}

struct Packets;

impl Layout for Packets {
    const LAP: u64 = 256;
    const HAS_SYNC: bool = true;

    fn frame_bytes(&self) -> usize {
        FRAME_BYTES
    }

    fn count(&self, frame: &[u8]) -> Option<u64> {
        parse(frame).map(|frame| frame.count.into())
    }

    fn emit(&mut self, frame: &[u8], lost: u64, out: &mut dyn Output) {
        if lost > 0 {
            out.lost(lost);
        }
        if let Some(frame) = parse(frame) {
            out.frame(&frame.values);
        }
    }
}

/// Plays the feed's first six leads.
struct Shield {
    converter: TenBits,
    count: u8,
}

impl Shield {
    /// 5 V over ten bits, behind the gain as shipped.
    const MV_PER_COUNT: f64 = 5000.0 / 1024.0 / 2848.0;

    fn new(info: &StreamInfo) -> Self {
        Self { converter: TenBits::new(info, CHANNELS, Self::MV_PER_COUNT), count: 0 }
    }
}

impl Device for Shield {
    fn encode(&mut self, frames: &[f64], out: &mut Vec<u8>) -> io::Result<()> {
        for counts in self.converter.counts(frames) {
            if let Some(counts) = counts {
                out.extend(HEAD.into_iter().chain([self.count]));
                out.extend(counts.into_iter().flat_map(|count| (count as u16).to_be_bytes()).chain([1]));
            }
            self.count = self.count.wrapping_add(1);
        }
        Ok(())
    }
}
