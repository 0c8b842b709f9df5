//! The protocols. Each is a module with a [`Spec`], and a line in the list below.

mod counter;
pub(crate) mod isoline;
mod mdh;
mod olimex;
mod ten_bits;
mod text;

use std::time::Duration;
use std::{fmt, io};

use isoline_signal::{Lead, SampleType, StreamInfo};

use crate::clock::RateSource;
use crate::link::Link;
use crate::timeline::Counting;
use crate::{Error, Options};
use ten_bits::TenBits;

macro_rules! protocols {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Protocol { $($variant),* }

        impl Protocol {
            /// In the order of recognition: the least mistakable first.
            pub const ALL: [Self; [$(Self::$variant),*].len()] = [$(Self::$variant),*];

            pub(crate) fn spec(self) -> &'static Spec {
                match self { $(Self::$variant => &$module::SPEC),* }
            }
        }
    };
}

protocols! {
    Isoline => isoline,
    Olimex => olimex,
    Mdh => mdh,
    Text => text,
}

impl Protocol {
    pub fn name(self) -> &'static str {
        self.spec().name
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Protocol {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|protocol| protocol.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            Error::Unsupported(format!("there is no protocol called {name:?}. Choose one of {known}"))
        })
    }
}

type Recognise = fn(&[u8], Evidence, &Options) -> Result<Option<Found>, Error>;
type Command = fn() -> Vec<u8>;

pub(crate) struct Spec {
    pub name: &'static str,
    /// Judges all the bytes heard so far. An error means this protocol, in a form that cannot be used.
    pub recognise: Recognise,
    pub counting: Counting,
    /// What makes a silent device speak, and how long to listen before trying it on an unknown one.
    pub probe: Option<(Duration, Command)>,
    /// The handshake after recognition. It is told whether the probe was sent.
    pub start: fn(&mut Link, &Options, bool) -> Result<(), Error>,
    /// How many of a capture's first bytes that handshake set aside. `None` asks to see more.
    pub handshake_bytes: fn(&[u8], Evidence, &Options) -> Option<usize>,
    /// Starts a device that has stopped in mid-stream, and does no harm to one that has not.
    pub wake_command: Command,
    pub stop_command: Command,
    /// The other end, for stand-ins.
    pub device: fn(&StreamInfo) -> Box<dyn Device>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    Growing,
    /// No more bytes are to be expected, so a few clean frames must do.
    Final,
}

/// A recognised stream.
pub(crate) struct Found {
    pub device: String,
    pub leads: Vec<Lead>,
    pub sample_type: SampleType,
    pub rate: Option<(f64, RateSource)>,
    /// The decoder is to be given the bytes from here on. Those before are counted as rejected.
    pub start: usize,
    pub decoder: Box<dyn Decoder>,
}

/// The device now sends something other than what was recognised.
pub(crate) struct StreamChanged;

/// Turns bytes into frames, however they are cut into pieces. It runs on the serial thread, and may not allocate.
pub(crate) trait Decoder: Send {
    fn decode(&mut self, bytes: &[u8], out: &mut dyn Output) -> Result<(), StreamChanged>;
    /// The bytes have ended: accounts for those held back.
    fn finish(&mut self, out: &mut dyn Output);
    /// The device was silent for long enough to have been reset.
    fn note_silence(&mut self) {}
    /// Whether the device is sending, but not what it was asked for.
    fn needs_waking(&self) -> bool {
        false
    }
    /// The stream's id and next frame, for the decoder that takes over after a lost link.
    fn bookmark(&self) -> Option<(u32, u64)> {
        None
    }
    fn resume(&mut self, _bookmark: (u32, u64)) {}
}

/// Where a decoder puts frames, together with what was wrong.
pub(crate) trait Output {
    fn frame(&mut self, values: &[f64]);
    fn lost(&mut self, frames: u64);
    /// Lost because the device's buffer was full.
    fn overrun(&mut self, frames: u64) {
        self.lost(frames);
    }
    /// A gap of unknown length.
    fn restarted(&mut self) {
        self.lost(1);
    }
    /// The loss just told ends where a counter begins, so it may be a reset instead.
    fn counted_from_zero(&mut self) {}
    /// The leads that are off from the next frame on.
    fn lead_off(&mut self, _leads: u32) {}
    fn rejected(&mut self, _bytes: usize) {}

    fn frame_or_lost(&mut self, values: &[f64]) {
        if values.iter().all(|value| value.is_nan()) { self.lost(1) } else { self.frame(values) }
    }
}

/// A device's side of a protocol. Each method appends what it sends to `out`.
pub(crate) trait Device: Send {
    fn receive(&mut self, _commands: &[u8], _out: &mut Vec<u8>) -> io::Result<()> {
        Ok(())
    }
    /// Whether it has been started.
    fn is_playing(&self) -> bool {
        true
    }
    /// The time of so many frames passes while it has not.
    fn idle(&mut self, _frames: usize, _out: &mut Vec<u8>) {}
    fn encode(&mut self, frames: &[f64], out: &mut Vec<u8>) -> io::Result<()>;
}
