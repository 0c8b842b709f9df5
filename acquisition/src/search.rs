//! The search of a port for a device. It listens first, and tries other baud rates while noise comes. Only a port
//! that is silent is probed, in the order of [`Turn`](crate::protocols::Turn).

use std::time::{Duration, Instant};

use crate::link::Link;
use crate::protocols::{Evidence, Probe, isoline};
use crate::recognition::{candidates, protocol_of, recognise};
use crate::{Error, Options, Protocol};

/// The commonest first. 1200 must never be here: it sends some boards to their bootloader.
const USUAL_BAUDS: [u32; 13] =
    [FIRST_BAUD, 9600, 57_600, 230_400, 38_400, 19_200, 250_000, 460_800, 500_000, 921_600, 1_000_000, 2_000_000, 4800];
pub(crate) const FIRST_BAUD: u32 = 115_200;
/// So short that a round of them all, and a first measurement of the sample rate, fit in three seconds.
const BAUD_TRIAL: Duration = Duration::from_millis(130);
/// A trial that brings fewer bytes cannot show frames, and goes on for longer.
const TRIAL_BYTES: usize = 48;
const SLOW_BAUD_TRIAL: Duration = Duration::from_millis(600);
const SLOW_TRIAL_BYTES: usize = 8;
const SILENCE_PATIENCE: Duration = Duration::from_secs(10);
const NOISE_PATIENCE: Duration = Duration::from_secs(5);
/// After this long a pause, a stream too short for the usual evidence is judged as it is.
const SETTLED: Duration = Duration::from_millis(700);
const JUDGING_INTERVAL: Duration = Duration::from_millis(30);
const FIRST_PROBE: Duration = Duration::from_millis(500);
const FIRST_PROBE_WHEN_NAMED: Duration = Duration::from_millis(250);
const ROUND_PAUSE: Duration = Duration::from_millis(500);

/// The protocol of a device that streams or has answered, and whether its probe was sent.
pub(crate) fn search(link: &mut Link, options: &Options) -> Result<Option<(Protocol, bool)>, Error> {
    let opened = Instant::now();
    let (mut probes, mut bauds) = (Probes::new(options), BaudSearch::default());
    link.listen()?;
    // What was waiting in the port came at whatever baud rate the port had then.
    let backlog = link.heard.bytes.len();
    (bauds.trial_start, bauds.backlog) = (backlog, backlog);
    let (mut judged_bytes, mut judged_at) = (0, opened);
    loop {
        link.listen()?;
        let is_quiet = link.is_quiet_for(SETTLED);
        let heard_for = link.heard.first_at().map(|at| at.elapsed());
        let last_try = link.is_over()
            || if is_quiet || !probes.sent.is_empty() {
                opened.elapsed() > SILENCE_PATIENCE && heard_for.is_none_or(|time| time > NOISE_PATIENCE)
            } else {
                heard_for.is_some_and(|time| time > NOISE_PATIENCE)
            };
        // A device that is waiting to be asked may have greeted us, or left old bytes behind. One that sends noise now
        // and then is a slow stream at another baud rate.
        let may_probe = probes.is_due() && link.is_quiet_for(if bauds.steps < 2 { SETTLED } else { 2 * SETTLED });
        let heard = link.heard.bytes.len();
        // Judging all the bytes again after each read would take quadratic time.
        if last_try || may_probe || heard > judged_bytes + judged_bytes / 4 || judged_at.elapsed() > JUDGING_INTERVAL {
            let evidence = if last_try || is_quiet { Evidence::Final } else { Evidence::Growing };
            let is_on_trial = options.baud.is_none() && evidence == Evidence::Growing && bauds.trial_start == backlog;
            let since = &link.heard.bytes[backlog..];
            let is_doubted = is_on_trial
                && backlog > 0
                && if since.len() < TRIAL_BYTES { opened.elapsed() < BAUD_TRIAL } else { !is_promising(since) };
            let streaming = if is_doubted { None } else { bauds.recognise(link, evidence, options)? };
            if let Some(protocol) = streaming.map_or_else(|| probes.answered(link), |found| Ok(Some(found)))? {
                return Ok(Some((protocol, probes.was_sent(protocol))));
            }
            // What is named is not what speaks, and its probe might do harm.
            if last_try || (may_probe && options.protocol.is_some() && protocol_of(&link.heard.bytes).is_some()) {
                return Ok(None);
            }
            (judged_bytes, judged_at) = (heard, Instant::now());
        }
        if may_probe && let Some(probe) = probes.take(heard) {
            bauds.change(link, options.baud.unwrap_or(probe.baud));
            link.port.send(&(probe.command)());
        } else if options.baud.is_none() {
            bauds.step(link);
        }
    }
}

/// What to ask a silent port, round after round.
struct Probes {
    round: Vec<(Protocol, &'static Probe)>,
    next: usize,
    due: Instant,
    /// Each protocol that has been asked, and how many bytes had been heard by then.
    sent: Vec<(Protocol, usize)>,
}

impl Probes {
    fn new(options: &Options) -> Self {
        let of = |protocol: Protocol| protocol.spec().probes.iter().map(move |probe| (protocol, probe));
        let mut round: Vec<_> = candidates(options).flat_map(of).collect();
        round.sort_by_key(|(_, probe)| probe.turn);
        let listening = if options.protocol.is_some() { FIRST_PROBE_WHEN_NAMED } else { FIRST_PROBE };
        Self { round, next: 0, due: Instant::now() + listening, sent: Vec::new() }
    }

    fn is_due(&self) -> bool {
        !self.round.is_empty() && Instant::now() >= self.due
    }

    fn take(&mut self, heard: usize) -> Option<&'static Probe> {
        let &(protocol, probe) = self.round.get(self.next)?;
        self.next = (self.next + 1) % self.round.len();
        self.due = Instant::now() + probe.patience + if self.next == 0 { ROUND_PAUSE } else { Duration::ZERO };
        if !self.was_sent(protocol) {
            self.sent.push((protocol, heard));
        }
        Some(probe)
    }

    fn was_sent(&self, protocol: Protocol) -> bool {
        self.sent.iter().any(|&(asked, _)| asked == protocol)
    }

    fn answered(&self, link: &Link) -> Result<Option<Protocol>, Error> {
        for &(protocol, asked_at) in &self.sent {
            if (protocol.spec().is_answer)(&link.heard.bytes[asked_at..])? {
                return Ok(Some(protocol));
            }
        }
        Ok(None)
    }
}

/// Moves on to the next baud rate while what comes is noise.
#[derive(Default)]
struct BaudSearch {
    steps: usize,
    /// How many bytes were waiting when the port was opened.
    backlog: usize,
    /// The offset of the first byte not yet tried, and when it was seen.
    trial_start: usize,
    trial_began: Option<Instant>,
}

impl BaudSearch {
    /// Only what was heard at this baud rate proves it right. Earlier bytes are kept if they do not mislead, as the
    /// baud rate means nothing to many USB and Bluetooth ports.
    fn recognise(&self, link: &mut Link, evidence: Evidence, options: &Options) -> Result<Option<Protocol>, Error> {
        let of = |bytes| Ok::<_, Error>(recognise(bytes, evidence, options)?.map(|(protocol, _)| protocol));
        let protocol = of(&link.heard.bytes[link.other_baud_bytes..])?;
        let misleads = |bytes| of(bytes).ok() != Some(protocol) || protocol_of(&bytes[..self.backlog]).is_some();
        if protocol.is_some() && link.other_baud_bytes > 0 && misleads(&link.heard.bytes) {
            link.stale_bytes = link.other_baud_bytes;
        }
        Ok(protocol)
    }

    fn change(&mut self, link: &mut Link, baud: u32) -> bool {
        (self.trial_start, self.trial_began) = (link.heard.bytes.len(), None);
        let has_changed = baud != link.port.baud() && link.port.set_baud(baud);
        if has_changed {
            link.other_baud_bytes = self.trial_start;
        }
        has_changed
    }

    fn step(&mut self, link: &mut Link) {
        let (trial, baud) = (&link.heard.bytes[self.trial_start..], link.port.baud());
        if trial.is_empty() {
            return;
        }
        let elapsed = self.trial_began.get_or_insert_with(Instant::now).elapsed();
        if elapsed < if trial.len() < TRIAL_BYTES { SLOW_BAUD_TRIAL } else { BAUD_TRIAL }
            || trial.len() < SLOW_TRIAL_BYTES
        {
            return;
        }
        if is_promising(trial) {
            self.change(link, baud);
            return;
        }
        self.steps += 1;
        let current = USUAL_BAUDS.iter().position(|&usual| usual == baud).unwrap_or(0);
        // A port may refuse some of them.
        USUAL_BAUDS.iter().cycle().skip(current + 1).take(USUAL_BAUDS.len()).any(|&next| self.change(link, next));
    }
}

/// Whether the bytes end in text, or hold frames too few to be recognised.
fn is_promising(bytes: &[u8]) -> bool {
    const TAIL_BYTES: usize = 32;
    const LONG_LINE_BYTES: usize = 512;
    let tail = &bytes[bytes.len().saturating_sub(TAIL_BYTES)..];
    let unreadable = tail.iter().filter(|byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace()).count();
    let has_lines = bytes.len() < LONG_LINE_BYTES || bytes.iter().any(|byte| matches!(byte, b'\n' | b'\r'));
    (unreadable * 8 <= tail.len() && has_lines) || isoline::has_packet(bytes) || protocol_of(bytes).is_some()
}
