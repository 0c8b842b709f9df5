//! Finds out what a port or a capture speaks. It listens first, and probes only a port that stays silent.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use isoline_signal::MAX_RATE_HZ;

use crate::clock::{RateSource, SampleClock};
use crate::error::excerpt;
use crate::link::{Heard, Link};
use crate::port::Port;
use crate::protocols::{Evidence, Found, Output};
use crate::threads::read_some;
use crate::{Error, Options, Protocol};

/// 1200 must never be here: it sends some boards to their bootloader.
const USUAL_BAUDS: [u32; 4] = [115_200, 9600, 57_600, 230_400];
/// Longer than the time between two descriptions of an `isoline` device.
const BAUD_TRIAL: Duration = Duration::from_millis(800);
const SILENCE_PATIENCE: Duration = Duration::from_secs(10);
const NOISE_PATIENCE: Duration = Duration::from_secs(5);
/// After this long a pause, a stream too short for the usual evidence is judged as it is.
const SETTLED: Duration = Duration::from_millis(700);
const FIRST_PROBE_WHEN_NAMED: Duration = Duration::from_millis(100);
const PROBE_INTERVAL: Duration = Duration::from_secs(1);
const RATE_SPAN_S: f64 = 0.8;
const RATE_PATIENCE: Duration = Duration::from_secs(5);

/// Any port is first tried at this speed.
pub(crate) const FIRST_BAUD: u32 = USUAL_BAUDS[0];
/// A capture's handshake is looked for this far.
const MAX_HANDSHAKE_BYTES: usize = 64 << 10;

pub(crate) fn on_link(link: &mut Link, path: &str, options: &Options) -> Result<(Protocol, Found), Error> {
    let mut probes = Probes::new(options);
    let Some(protocol) = listen(link, &mut probes, options)? else {
        return Err(match link.heard.bytes[..] {
            [] if link.is_over() => Error::LinkLost { name: path.into() },
            [] => Error::Silent { name: path.into() },
            _ => unrecognised(
                path,
                &link.heard.bytes,
                options,
                "Check --baud and --protocol, and that this is the device's port",
            ),
        });
    };
    (protocol.spec().start)(link, options, probes.was_sent(protocol))?;

    let find = |link: &Link| {
        let found = (protocol.spec().recognise)(link.fresh_bytes(), Evidence::Final, options).transpose()?;
        Some(found.map(|found| Found { start: found.start + link.stale_bytes, ..found }))
    };
    let silent = || Error::Silent { name: path.into() };
    let mut found = link.listen_for(NOISE_PATIENCE, find)?.ok_or_else(silent)??;
    if found.rate.is_none() && options.rate_hz.is_none() {
        let rate_hz = measure_rate(link, found)?;
        found = find(link).ok_or_else(silent)??;
        found.rate = rate_hz.map(|rate_hz| (rate_hz, RateSource::Measured));
    }
    Ok((protocol, found))
}

fn listen(link: &mut Link, probes: &mut Probes, options: &Options) -> Result<Option<Protocol>, Error> {
    let opened = Instant::now();
    let mut bauds = BaudSearch::default();
    let (mut judged_bytes, mut judged_at) = (0, opened);
    loop {
        link.listen()?;
        let Some(first_at) = link.heard.first_at() else {
            if link.is_over() || opened.elapsed() > SILENCE_PATIENCE {
                return Ok(None);
            }
            probes.send_due(&mut link.port, opened.elapsed());
            continue;
        };
        let last_try = link.is_over() || first_at.elapsed() > NOISE_PATIENCE;
        let bytes = &link.heard.bytes;
        // Judging all the bytes again after each read would take quadratic time.
        if last_try || bytes.len() > judged_bytes + judged_bytes / 4 || judged_at.elapsed() > Duration::from_millis(50)
        {
            let evidence = if last_try || link.is_quiet_for(SETTLED) { Evidence::Final } else { Evidence::Growing };
            let protocol = recognise(bytes, evidence, options)?.map(|(protocol, _)| protocol);
            if protocol.is_some() || last_try {
                return Ok(protocol);
            }
            (judged_bytes, judged_at) = (bytes.len(), Instant::now());
        }
        // A device that is waiting to be asked may have greeted us, or left old bytes behind.
        if link.is_quiet_for(SETTLED) {
            probes.send_due(&mut link.port, opened.elapsed());
        }
        if options.baud.is_none() {
            bauds.step(link, first_at.elapsed());
        }
    }
}

/// When to ask a silent port next, for each protocol that can be asked.
struct Probes(Vec<Probe>);

struct Probe {
    protocol: Protocol,
    command: fn() -> Vec<u8>,
    due: Duration,
    sent: bool,
}

impl Probes {
    fn new(options: &Options) -> Self {
        let probe = |protocol: Protocol| {
            let (after, command) = protocol.spec().probe?;
            let due = if options.protocol.is_some() { FIRST_PROBE_WHEN_NAMED } else { after };
            Some(Probe { protocol, command, due, sent: false })
        };
        Self(candidates(options).filter_map(probe).collect())
    }

    fn send_due(&mut self, port: &mut Port, elapsed: Duration) {
        for probe in self.0.iter_mut().filter(|probe| probe.due <= elapsed) {
            port.send(&(probe.command)());
            (probe.due, probe.sent) = (elapsed + PROBE_INTERVAL, true);
        }
    }

    fn was_sent(&self, protocol: Protocol) -> bool {
        self.0.iter().any(|probe| probe.protocol == protocol && probe.sent)
    }
}

/// Moves on to the next baud rate while what comes is neither recognised nor readable.
#[derive(Default)]
struct BaudSearch {
    trials: u32,
    index: usize,
    trial_start: usize,
}

impl BaudSearch {
    fn step(&mut self, link: &mut Link, elapsed: Duration) {
        if elapsed < BAUD_TRIAL * (self.trials + 1) {
            return;
        }
        let trial = &link.heard.bytes[self.trial_start..];
        let unreadable = trial.iter().filter(|byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace()).count();
        if unreadable * 4 > trial.len() {
            self.index = (self.index + 1) % USUAL_BAUDS.len();
            link.port.set_baud(USUAL_BAUDS[self.index]);
        }
        self.trials += 1;
        self.trial_start = link.heard.bytes.len();
    }
}

/// A first measurement, for a stream that states no rate.
fn measure_rate(link: &mut Link, mut found: Found) -> Result<Option<f64>, Error> {
    let began = link.heard.first_at().unwrap_or_else(Instant::now);
    let (mut clock, mut count, mut decoded) = (SampleClock::new(), FrameCount(0), found.start);
    link.listen_for(RATE_PATIENCE, |link| {
        for (bytes, at) in link.heard.reads_from(decoded) {
            found.decoder.decode(bytes, &mut count).ok()?;
            clock.observe(count.0, at.duration_since(began).as_secs_f64());
        }
        decoded = link.heard.bytes.len();
        clock.fit().filter(|fit| fit.span_s >= RATE_SPAN_S)
    })?;
    Ok(clock.fit().map(|fit| fit.rate_hz).filter(|&rate_hz| rate_hz <= MAX_RATE_HZ))
}

struct FrameCount(u64);

impl Output for FrameCount {
    fn frame(&mut self, _: &[f64]) {
        self.0 += 1;
    }

    fn lost(&mut self, frames: u64) {
        self.0 += frames;
    }
}

pub(crate) fn in_stored(
    name: &str,
    bytes: &mut impl Read,
    options: &Options,
    cancel: &AtomicBool,
) -> Result<(Heard, Found), Error> {
    let mut heard = Heard::default();
    let mut buffer = [0; 4096];
    let mut judged_bytes = 0;
    while !cancel.load(Ordering::Relaxed) {
        let count = read_some(bytes, &mut buffer).map_err(|cause| Error::Read { name: name.into(), cause })?;
        heard.add(&buffer[..count]);
        let evidence = if count == 0 || heard.is_full() { Evidence::Final } else { Evidence::Growing };
        if evidence == Evidence::Growing && heard.bytes.len() <= 2 * judged_bytes {
            continue;
        }
        judged_bytes = heard.bytes.len();
        match recognise(&heard.bytes, evidence, options)? {
            Some((protocol, _)) => {
                if let Some(found) = after_handshake(protocol, &heard.bytes, evidence, options)? {
                    return Ok((heard, found));
                }
            }
            None if heard.bytes.is_empty() => return Err(Error::Empty { name: name.into() }),
            None if evidence == Evidence::Final => {
                return Err(unrecognised(
                    name,
                    &heard.bytes,
                    options,
                    "Check that it holds bytes captured from a device",
                ));
            }
            None => {}
        }
    }
    Err(Error::Cancelled)
}

/// The stream as it was taken live. `None` asks for more bytes, unless the evidence is final.
fn after_handshake(
    protocol: Protocol,
    bytes: &[u8],
    evidence: Evidence,
    options: &Options,
) -> Result<Option<Found>, Error> {
    let (spec, opening) = (protocol.spec(), &bytes[..bytes.len().min(MAX_HANDSHAKE_BYTES)]);
    let of_opening = if opening.len() < bytes.len() { Evidence::Final } else { evidence };
    let Some(stale) = (spec.handshake_bytes)(opening, of_opening, options) else { return Ok(None) };
    match (spec.recognise)(&bytes[stale..], evidence, options)? {
        None if evidence == Evidence::Final => (spec.recognise)(bytes, evidence, options),
        found => Ok(found.map(|found| Found { start: found.start + stale, ..found })),
    }
}

pub(crate) fn protocol_of(bytes: &[u8]) -> Option<Protocol> {
    recognise(bytes, Evidence::Final, &Options::default()).ok()?.map(|(protocol, _)| protocol)
}

fn candidates(options: &Options) -> impl Iterator<Item = Protocol> {
    Protocol::ALL.into_iter().filter(|&protocol| options.protocol.is_none_or(|named| named == protocol))
}

fn recognise(bytes: &[u8], evidence: Evidence, options: &Options) -> Result<Option<(Protocol, Found)>, Error> {
    for protocol in candidates(options) {
        if let Some(found) = (protocol.spec().recognise)(bytes, evidence, options)? {
            return Ok(Some((protocol, found)));
        }
    }
    Ok(None)
}

fn unrecognised(name: &str, bytes: &[u8], options: &Options, advice: &str) -> Error {
    let remedy = match options.protocol.and_then(|_| protocol_of(bytes)) {
        Some(other) => format!("That looks like {other}: try --protocol {other}"),
        None => advice.into(),
    };
    Error::Unrecognised { name: name.into(), protocol: options.protocol, excerpt: excerpt(bytes), remedy }
}
