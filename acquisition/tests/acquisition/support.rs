//! Encoders for each protocol, a pseudo-terminal, and a collector.

use std::io::{self, Cursor, Read, Write};
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use isoline_acquisition::{Acquisition, Batch, Error, Flow, Input, Notice, Options, Pace, Protocol, open};
use isoline_wire::{BlockHeader, Description, Format, Lead, MAX_PACKET_BYTES};
use serialport::{SerialPort, TTYPort};

pub const PATIENCE: Duration = Duration::from_secs(60);
/// The protocols that can carry the test signal with no spare channel.
pub const FOUR_CHANNELS: [Protocol; 3] = [Protocol::Isoline, Protocol::Mdh, Protocol::Text];
pub const HEADER: BlockHeader =
    BlockHeader { stream_id: 7, first_frame: 0, overrun: false, lead_off: 0, format: Format::I16, leads: 4 };
pub const DESCRIPTION: Description =
    Description { stream_id: 7, running: true, simulated: false, rate_hz: 1000.0, bits: 10, device: "Test board" };

/// Held for writing by the test that must own the only serial thread.
pub static SERIAL_THREADS: RwLock<()> = RwLock::new(());

pub fn beside_others() -> RwLockReadGuard<'static, ()> {
    SERIAL_THREADS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Frame `n` of the test signal.
pub fn counts(n: usize) -> [i32; 4] {
    [0, 1, 2, 3].map(|lead| (100 + (n * (lead + 1) + 200 * lead) % 900) as i32)
}

pub fn values(frames: Range<usize>) -> Vec<f64> {
    frames.flat_map(counts).map(f64::from).collect()
}

pub fn described(description: Description, leads: usize) -> Vec<u8> {
    let lead = Lead { name: "", mv_per_count: Some(0.005), zero_count: 512.0, rails: Some((0, 1023)) };
    description.encode(&vec![lead; leads], &mut [0; MAX_PACKET_BYTES]).unwrap().to_vec()
}

pub fn block(header: BlockHeader, counts: &[i32]) -> Vec<u8> {
    header.encode_counts(counts, &mut [0; MAX_PACKET_BYTES]).unwrap().to_vec()
}

pub fn mdh_frame(counts: [i32; 4]) -> Vec<u8> {
    let halves = counts.into_iter().flat_map(|count| [count >> 5, count & 31]);
    halves.zip(0..).map(|(half, tag)| (tag * 32 + half) as u8).collect()
}

pub fn frame(protocol: Protocol, n: usize) -> Vec<u8> {
    match protocol {
        Protocol::Isoline => block(BlockHeader { first_frame: n as u64, ..HEADER }, &counts(n)),
        Protocol::Mdh => mdh_frame(counts(n)),
        Protocol::Chords | Protocol::Cyton | Protocol::Bitalino => crate::boards::frame(protocol, n),
        Protocol::Olimex => {
            let words = counts(n).into_iter().chain([0, 1023]).flat_map(|count| (count as u16).to_be_bytes());
            [0xA5, 0x5A, 2, n as u8].into_iter().chain(words).chain([1]).collect()
        }
        Protocol::Raw => counts(n).map(|count| count as u8).into(),
        Protocol::Text => (counts(n).map(|count| count.to_string()).join(",") + "\r\n").into(),
    }
}

pub fn frames(protocol: Protocol, frames: Range<usize>) -> Vec<u8> {
    frames.flat_map(|n| frame(protocol, n)).collect()
}

pub fn preamble(protocol: Protocol) -> Vec<u8> {
    if protocol == Protocol::Isoline { described(DESCRIPTION, 4) } else { Vec::new() }
}

pub fn stream(protocol: Protocol, length: usize) -> Vec<u8> {
    [preamble(protocol), frames(protocol, 0..length)].concat()
}

pub fn at_1_khz(protocol: Option<Protocol>) -> Options {
    Options { protocol, rate_hz: Some(1000.0), ..Options::default() }
}

/// An open source, and all that it has given.
pub struct Taken {
    pub source: Acquisition,
    pub values: Vec<f64>,
    /// Without the clock's readings.
    pub notices: Vec<Notice>,
}

impl Taken {
    pub fn open(input: Input, options: &Options) -> Result<Self, Error> {
        Ok(Self { source: open(input, options, &AtomicBool::new(false))?, values: Vec::new(), notices: Vec::new() })
    }

    pub fn frames(&self) -> usize {
        self.values.len() / self.source.info().leads.len()
    }

    pub fn names(&self) -> Vec<&str> {
        self.source.info().leads.iter().map(|lead| lead.name.as_str()).collect()
    }

    /// As text, in which NaN equals NaN.
    pub fn shown(&self) -> String {
        format!("{:?}", self.values)
    }

    pub fn step(&mut self) -> Result<Flow, Error> {
        let mut batch = Batch::default();
        let flow = self.source.next_batch(&mut batch, Duration::from_millis(20))?;
        assert_eq!(batch.first, self.frames() as u64);
        self.values.extend(batch.values);
        self.notices.extend(batch.notices.iter().filter(|notice| !matches!(notice, Notice::ClockReading { .. })));
        Ok(flow)
    }

    /// Takes batches until there are so many frames, or the source ends.
    pub fn until(&mut self, frames: usize) -> Result<(), Error> {
        let began = Instant::now();
        while self.frames() < frames && self.step()? == Flow::Open {
            assert!(began.elapsed() < PATIENCE, "only {} frames came", self.frames());
        }
        Ok(())
    }
}

/// Gives its bytes in seeded pieces of 1 to `most`.
struct Pieces {
    bytes: Cursor<Vec<u8>>,
    most: usize,
    rng: fastrand::Rng,
}

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = self.rng.usize(1..=self.most).min(buffer.len());
        self.bytes.read(&mut buffer[..size])
    }
}

pub fn capture(bytes: &[u8], most: usize) -> Input {
    let pieces = Pieces { bytes: Cursor::new(bytes.to_vec()), most, rng: fastrand::Rng::with_seed(bytes.len() as u64) };
    Input::Capture { name: "capture".into(), bytes: Box::new(pieces), pace: Pace::Unpaced }
}

/// Decodes whole, byte by byte and in random pieces, which must all agree.
pub fn decode(bytes: &[u8], options: &Options) -> Taken {
    let [whole, others @ ..] = [usize::MAX, 1, 40].map(|most| {
        let mut taken = Taken::open(capture(bytes, most), options).unwrap();
        taken.until(usize::MAX).unwrap();
        taken
    });
    for other in others {
        assert_eq!((other.shown(), other.names()), (whole.shown(), whole.names()));
        assert_eq!((&other.notices, other.source.stats()), (&whole.notices, whole.source.stats()));
    }
    whole
}

#[track_caller]
pub fn assert_says<T>(result: Result<T, Error>, words: &[&str]) {
    let message = result.err().expect("an error").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

/// The device's end of a pseudo-terminal.
pub struct Pty {
    near: TTYPort,
    /// Kept open, so that what is sent waits for a listener.
    far: TTYPort,
}

impl Pty {
    pub fn new() -> Self {
        let (mut near, far) = TTYPort::pair().unwrap();
        near.set_timeout(PATIENCE).unwrap();
        Self { near, far }
    }

    pub fn input(&self) -> Input {
        Input::Port(self.far.name().unwrap())
    }

    pub fn send(&mut self, bytes: &[u8]) {
        self.near.write_all(bytes).unwrap();
    }

    pub fn byte(&mut self) -> u8 {
        let mut byte = [0];
        self.near.read_exact(&mut byte).unwrap();
        byte[0]
    }

    pub fn skip_to(&mut self, wanted: u8) {
        while self.byte() != wanted {}
    }

    /// Opens the port while `device` acts at this end.
    pub fn connect(&mut self, options: &Options, device: impl FnOnce(&mut Self) + Send) -> Result<Taken, Error> {
        let input = self.input();
        std::thread::scope(|scope| {
            scope.spawn(|| device(self));
            Taken::open(input, options)
        })
    }
}
