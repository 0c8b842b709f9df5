//! Finds out what a port or a capture speaks.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use isoline_signal::MAX_RATE_HZ;

use crate::clock::{RateSource, SampleClock};
use crate::error::excerpt;
use crate::link::{Heard, Link};
use crate::protocols::{Evidence, Found, Output};
use crate::search::search;
use crate::threads::read_some;
use crate::{Error, Options, Protocol};

const NOISE_PATIENCE: Duration = Duration::from_secs(5);
const USUAL_RATE_TOLERANCE: f64 = 0.15;
const RATE_SPAN_S: f64 = 0.8;
const RATE_PATIENCE: Duration = Duration::from_secs(5);
/// A capture's handshake is looked for this far.
const MAX_HANDSHAKE_BYTES: usize = 64 << 10;

pub(crate) fn on_link(link: &mut Link, path: &str, options: &Options) -> Result<(Protocol, Found), Error> {
    let Some((protocol, was_probed)) = search(link, options)? else {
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
    (protocol.spec().start)(link, options, was_probed)?;

    let find = |link: &Link| {
        let found = (protocol.spec().recognise)(link.fresh_bytes(), Evidence::Final, options).transpose()?;
        Some(found.map(|found| Found { start: found.start + link.stale_bytes, ..found }))
    };
    let silent = || Error::Silent { name: path.into() };
    let mut found = link.listen_for(NOISE_PATIENCE, find)?.ok_or_else(silent)??;
    if found.rate.is_none() && options.rate_hz.is_none() {
        let rate_hz = measure_rate(link, found)?;
        found = find(link).ok_or_else(silent)??;
        found.rate = rate_hz.map(|rate_hz| usual_or_measured(rate_hz, protocol.spec().usual_rates_hz));
    }
    // Neither the noise of the search nor the handshake is a fault of the link, so they are not counted as rejected.
    let set_aside = link.other_baud_bytes.min(found.start).max(link.stale_bytes);
    link.heard.forget_first(set_aside);
    Ok((protocol, Found { start: found.start - set_aside, ..found }))
}

/// A measured rate is taken for a usual one that is near it.
fn usual_or_measured(rate_hz: f64, usual_hz: &[f64]) -> (f64, RateSource) {
    let usual = usual_hz.iter().find(|&usual| (rate_hz / usual - 1.0).abs() < USUAL_RATE_TOLERANCE);
    usual.map_or((rate_hz, RateSource::Measured), |&usual| (usual, RateSource::Typical))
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
                if let Some((stale_bytes, found)) = after_handshake(protocol, &heard.bytes, evidence, options)? {
                    heard.forget_first(stale_bytes);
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

/// The bytes that the handshake set aside, and the stream after them. `None` asks for more bytes, unless the evidence is final.
fn after_handshake(
    protocol: Protocol,
    bytes: &[u8],
    evidence: Evidence,
    options: &Options,
) -> Result<Option<(usize, Found)>, Error> {
    let (spec, opening) = (protocol.spec(), &bytes[..bytes.len().min(MAX_HANDSHAKE_BYTES)]);
    let of_opening = if opening.len() < bytes.len() { Evidence::Final } else { evidence };
    let Some(stale) = (spec.handshake_bytes)(opening, of_opening, options) else { return Ok(None) };
    match (spec.recognise)(&bytes[stale..], evidence, options)? {
        None if evidence == Evidence::Final => Ok((spec.recognise)(bytes, evidence, options)?.map(|found| (0, found))),
        found => Ok(found.map(|found| (stale, found))),
    }
}

pub(crate) fn protocol_of(bytes: &[u8]) -> Option<Protocol> {
    recognise(bytes, Evidence::Final, &Options::default()).ok()?.map(|(protocol, _)| protocol)
}

pub(crate) fn candidates(options: &Options) -> impl Iterator<Item = Protocol> {
    Protocol::ALL.into_iter().filter(|&protocol| options.protocol.is_none_or(|named| named == protocol))
}

pub(crate) fn recognise(
    bytes: &[u8],
    evidence: Evidence,
    options: &Options,
) -> Result<Option<(Protocol, Found)>, Error> {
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
