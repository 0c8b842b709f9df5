//! The patient simulator: a potentiometer in, a DAC code and one digit of the display out, each millisecond.

mod beat;
mod display;
mod knob;
mod store;

use isoline_wire::{Message, Outcome, Receiver, Reply, WaveformPart};

pub use display::Digit;
use knob::Knob;
use store::Store;

use crate::Outbox;

pub const MAX_WAVEFORM_CODES: usize = 30_000;
/// A waveform up to this long is one beat. A longer one is a strip, with a rate of its own.
const MAX_BEAT_CODES: usize = 2000;
const BASELINE_CODE: u16 = 2048;
const MAX_CODE: u16 = 4095;
const MS_PER_MINUTE: u32 = 60_000;

/// What the board puts out for one millisecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Output {
    /// 12 bits. 2048 is 0 mV, and 400 more are 1 mV.
    pub code: u16,
    pub digit: Digit,
}

impl Output {
    /// The MCP4921's command: unbuffered reference, a gain of 1, output on.
    pub fn dac_word(&self) -> u16 {
        0x3000 | self.code
    }
}

pub struct Simulator<'a> {
    receiver: Receiver<{ WaveformPart::MAX_BYTES }>,
    pub outbox: Outbox<'a>,
    store: Store<'a>,
    knob: Knob,
    /// The rate of the beat being played, which a turn of the knob does not bend.
    bpm: u32,
    /// Grows by `bpm` each millisecond. What is left over goes to the next beat, so the mean rate is exact.
    phase: u32,
    /// Within the beat or the strip.
    elapsed_ms: usize,
    digit: usize,
}

impl<'a> Simulator<'a> {
    /// The two waveforms are the one being played and the one being loaded.
    pub fn new(waveforms: [&'a mut [u16]; 2], outbox: &'a mut [u8]) -> Self {
        Self {
            receiver: Receiver::new(),
            outbox: Outbox::new(outbox),
            store: Store::new(waveforms),
            knob: Knob::default(),
            bpm: 0,
            phase: 0,
            elapsed_ms: 0,
            digit: 0,
        }
    }

    /// Takes bytes from the host.
    pub fn receive(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if let Some(Ok(packet)) = self.receiver.push(byte)
                && let Message::Request(request) = packet.message
            {
                let outcome = match WaveformPart::of(&packet).map(|part| self.store.load(part)) {
                    None => Outcome::UnknownCommand,
                    Some(store::Loaded::Refused) => Outcome::Refused,
                    Some(store::Loaded::Part) => Outcome::Done,
                    Some(store::Loaded::Whole) => {
                        (self.elapsed_ms, self.phase) = (0, 0);
                        Outcome::Done
                    }
                };
                self.outbox.reply(Reply { tag: request.tag, outcome });
            }
        }
    }

    /// The next millisecond, given the potentiometer's 12-bit reading.
    pub fn tick(&mut self, potentiometer: u16) -> Output {
        let wanted_bpm = self.knob.read(potentiometer);
        let (code, shown) = match self.store.playing() {
            strip if strip.len() > MAX_BEAT_CODES => {
                let code = strip[self.elapsed_ms];
                self.elapsed_ms = (self.elapsed_ms + 1) % strip.len();
                (code, None)
            }
            _ => (self.next_of_beat(wanted_bpm), Some(wanted_bpm)),
        };
        self.digit = (self.digit + 1) % display::DIGITS;
        Output { code, digit: Digit::of(shown, self.digit) }
    }

    fn next_of_beat(&mut self, wanted_bpm: u32) -> u16 {
        if self.elapsed_ms == 0 {
            self.bpm = wanted_bpm;
        }
        let interval_ms = (MS_PER_MINUTE / self.bpm) as usize;
        let code = match self.store.playing() {
            [] => beat::built_in(self.elapsed_ms, interval_ms),
            codes => beat::fitted(codes, self.elapsed_ms, interval_ms),
        };
        (self.elapsed_ms, self.phase) = (self.elapsed_ms + 1, self.phase + self.bpm);
        if self.phase >= MS_PER_MINUTE {
            (self.elapsed_ms, self.phase) = (0, self.phase - MS_PER_MINUTE);
        }
        code
    }
}
