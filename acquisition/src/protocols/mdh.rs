//! The Mälardalen Bluetooth ECG: four 10-bit channels in eight bytes, each a 3-bit tag that counts through the frame
//! and five bits of data. With no counter and no checksum, the tags are the only check, and the bytes between two
//! good frames are the only measure of a loss.

use std::io;
use std::time::Duration;

use isoline_signal::{Lead, SampleType, StreamInfo};

use super::{Decoder, Device, Evidence, Found, Output, Spec, StreamChanged};
use crate::clock::RateSource;
use crate::link::Link;
use crate::{Error, Options};

pub(super) const SPEC: Spec = Spec {
    name: "mdh",
    recognise,
    // Late, as an Arduino is silent for two seconds after its port is opened.
    probe: Some((Duration::from_millis(2500), || vec![STOP, FOUR_CHANNELS])),
    start,
    stop_command: || vec![STOP],
    device: |info| Box::new(Board::new(info)),
};

const STOP: u8 = b'0';
const FOUR_CHANNELS: u8 = b'1';
/// The mode at power-up: channel 1 in all four places.
const ONE_CHANNEL: u8 = b'2';

const FRAME_BYTES: usize = 8;
const LEAD_NAMES: [&str; 4] = ["aVL", "I", "-aVR", "Ext"];
const TYPICAL_RATE_HZ: f64 = 980.0;
const ZERO_COUNT: f64 = 512.0;
const MAX_COUNT: f64 = 1023.0;
/// 3.3 V over ten bits, behind a gain of 1020.
const MV_PER_COUNT: f64 = 3300.0 / 1024.0 / 1020.0;
const FRAMES_TO_LOCK: usize = 4;
const QUIET: Duration = Duration::from_millis(100);
/// Bluetooth can take hundreds of milliseconds each way.
const COMMAND_PATIENCE: Duration = Duration::from_millis(800);

fn parse(bytes: &[u8]) -> Option<[f64; 4]> {
    let bytes: &[u8; FRAME_BYTES] = bytes.first_chunk()?;
    let value = |channel: usize| f64::from(bytes[2 * channel] & 31) * 32.0 + f64::from(bytes[2 * channel + 1] & 31);
    bytes.iter().zip(0..).all(|(byte, tag)| byte >> 5 == tag).then(|| std::array::from_fn(value))
}

/// Each whole frame, with its offset.
fn frames(bytes: &[u8]) -> impl Iterator<Item = (usize, [f64; 4])> {
    bytes.windows(FRAME_BYTES).enumerate().filter_map(|(offset, window)| Some((offset, parse(window)?)))
}

/// The offset of the first frame that cannot be from the one-channel mode.
fn first_of_four_channels(bytes: &[u8]) -> Option<usize> {
    frames(bytes).find(|(_, values)| values.iter().any(|&value| value != values[0])).map(|(offset, _)| offset)
}

fn recognise(bytes: &[u8], evidence: Evidence, _: &Options) -> Result<Option<Found>, Error> {
    let in_a_row = |offset: usize| bytes[offset..].chunks(FRAME_BYTES).map_while(parse).take(FRAMES_TO_LOCK).count();
    let locked = frames(bytes).any(|(offset, _)| in_a_row(offset) == FRAMES_TO_LOCK)
        || (evidence == Evidence::Final && frames(bytes).count() * FRAME_BYTES * 2 > bytes.len());
    let lead = |name: &str| Lead {
        name: name.into(),
        mv_per_count: Some(MV_PER_COUNT),
        zero_count: ZERO_COUNT,
        rails: Some((0.0, MAX_COUNT)),
    };
    Ok(frames(bytes).next().filter(|_| locked).map(|(start, _)| Found {
        device: SPEC.name.into(),
        leads: LEAD_NAMES.map(lead).into(),
        sample_type: SampleType::Integer { bits: 10 },
        rate: Some((TYPICAL_RATE_HZ, RateSource::Typical)),
        start,
        decoder: Box::<TagDecoder>::default(),
    }))
}

/// Stops the board and starts it on four channels. What was in flight is dropped only if it shows itself to be from
/// the one-channel mode, so a sender that ignores commands loses nothing.
fn start(link: &mut Link, _: &Options, probed: bool) -> Result<(), Error> {
    if probed {
        return follow_probe(link);
    }
    if first_of_four_channels(&link.heard.bytes).is_some() {
        link.port.send(&[STOP, FOUR_CHANNELS]);
        return Ok(());
    }
    link.port.send(&[STOP]);
    let stopped_at =
        link.listen_for(COMMAND_PATIENCE, |link| link.is_quiet_for(QUIET).then_some(link.heard.bytes.len()))?;
    let asked_at = link.heard.bytes.len();
    if let Some(switched_at) = ask_for_four_channels(link)?.filter(|&offset| offset >= asked_at) {
        link.stale_bytes = stopped_at.unwrap_or(switched_at);
    }
    Ok(())
}

/// A Bluetooth link that was slow to connect may have lost the probe, or may bring one-channel frames ahead of its
/// effect. Those move in all four places at once, which tells them from a flat start.
fn follow_probe(link: &mut Link) -> Result<(), Error> {
    let switched_at = match first_of_four_channels(&link.heard.bytes) {
        None => ask_for_four_channels(link)?,
        heard => heard,
    };
    let Some(switched_at) = switched_at else { return Ok(()) };
    let mut alike = frames(&link.heard.bytes[..switched_at]).map(|(_, values)| values[0]);
    if alike.next().is_some_and(|first| alike.any(|value| value != first)) {
        link.stale_bytes = switched_at;
    }
    Ok(())
}

/// Gives the offset of the first frame that shows four channels, if one comes.
fn ask_for_four_channels(link: &mut Link) -> Result<Option<usize>, Error> {
    link.port.send(&[FOUR_CHANNELS]);
    let mut searched = 0;
    link.listen_for(COMMAND_PATIENCE, |link| {
        let from = std::mem::replace(&mut searched, link.heard.bytes.len().saturating_sub(FRAME_BYTES));
        first_of_four_channels(&link.heard.bytes[from..]).map(|offset| from + offset)
    })
}

#[derive(Default)]
struct TagDecoder {
    frame: [u8; FRAME_BYTES],
    filled: usize,
    /// Two first bytes came in a row, and either may be the stray one.
    doubtful: bool,
    /// Bytes rejected since the last good frame.
    skipped: usize,
}

impl TagDecoder {
    fn skip(&mut self, bytes: usize, out: &mut dyn Output) {
        self.skipped += bytes;
        out.rejected(bytes);
    }

    fn account_for_skipped(&mut self, out: &mut dyn Output) {
        // A single byte is a stray one; more are the remains of frames.
        if let skipped @ 2.. = std::mem::take(&mut self.skipped) {
            out.lost(((skipped + FRAME_BYTES / 2) / FRAME_BYTES).max(1) as u64);
        }
    }
}

impl Decoder for TagDecoder {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged> {
        for &byte in bytes {
            let tag = usize::from(byte >> 5);
            if tag != self.filled {
                self.doubtful = tag == 0 && self.filled == 1 && self.skipped == 0 && byte != self.frame[0];
                let broken = std::mem::take(&mut self.filled);
                self.skip(broken + usize::from(tag != 0), out);
                if tag != 0 {
                    continue;
                }
            }
            self.frame[self.filled] = byte;
            self.filled = (self.filled + 1) % FRAME_BYTES;
            if self.filled == 0 {
                match parse(&self.frame).filter(|_| !std::mem::take(&mut self.doubtful)) {
                    Some(values) => {
                        self.account_for_skipped(out);
                        out.frame(&values);
                    }
                    None => self.skip(FRAME_BYTES, out),
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Output) {
        out.rejected(self.filled);
    }
}

/// Plays the feed's first four leads. Counts that fit ten bits go as they are; others are brought to the board's scale.
struct Board {
    leads: Vec<Lead>,
    ten_bits: bool,
    mode: u8,
    /// A real converter's last bit never rests.
    noise: f64,
}

impl Board {
    fn new(info: &StreamInfo) -> Self {
        let ten_bits = matches!(info.sample_type, SampleType::Integer { bits: ..=10 });
        Self { leads: info.leads.clone(), ten_bits, mode: ONE_CHANNEL, noise: 0.0 }
    }

    fn count(&self, lead: &Lead, value: f64) -> f64 {
        let (low, high) = lead.rails.unwrap_or((0.0, if self.ten_bits { MAX_COUNT } else { f64::INFINITY }));
        match lead.mv_per_count {
            Some(scale) if low < 0.0 || high > MAX_COUNT => {
                ZERO_COUNT + (value - lead.zero_count) * scale / MV_PER_COUNT
            }
            _ => value,
        }
    }
}

fn put_frame(counts: [f64; 4], out: &mut Vec<u8>) {
    if counts.iter().any(|count| count.is_nan()) {
        // The protocol has no missing value, but a damaged frame keeps its place.
        return out.extend([0xFF; FRAME_BYTES]);
    }
    for (count, channel) in counts.into_iter().zip(0..4_u8) {
        let count = count.round().clamp(0.0, MAX_COUNT) as u16;
        out.extend([(channel << 6) | (count >> 5) as u8, (channel << 6) | 32 | (count & 31) as u8]);
    }
}

impl Device for Board {
    fn receive(&mut self, commands: &[u8], _: &mut Vec<u8>) -> io::Result<()> {
        self.mode = commands.iter().copied().rfind(|byte| (STOP..=ONE_CHANNEL).contains(byte)).unwrap_or(self.mode);
        Ok(())
    }

    fn is_playing(&self) -> bool {
        self.mode == FOUR_CHANNELS
    }

    fn idle(&mut self, frames: usize, out: &mut Vec<u8>) {
        if self.mode == ONE_CHANNEL {
            for _ in 0..frames {
                self.noise = 1.0 - self.noise;
                put_frame([ZERO_COUNT + self.noise; 4], out);
            }
        }
    }

    fn encode(&mut self, frames: &[f64], out: &mut Vec<u8>) -> io::Result<()> {
        for frame in frames.chunks_exact(self.leads.len()) {
            let count = |channel| self.leads.get(channel).map_or(ZERO_COUNT, |lead| self.count(lead, frame[channel]));
            put_frame(std::array::from_fn(count), out);
        }
        Ok(())
    }
}
