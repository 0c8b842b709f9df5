//! The analysis of whole files, in memory that grows only with the number of beats.

mod findings;
mod rows;
mod summary;
mod table;

use isoline_dsp::alarms::Limits;
use isoline_dsp::beats::Detector;
use isoline_recording::Recording;
use isoline_signal::{Beat, EventKind};

pub use self::findings::Findings;
use self::rows::Rows;
pub use self::summary::Summary;
pub use self::table::write_beat_table;
use crate::Error;
use crate::engine::{Engine, analysed_leads, check_rate};

/// Small enough to stay in the cache between reading and detecting.
const DETECTION_BLOCK_FRAMES: usize = 16_384;
/// Enough beats to share between the cores, within this many values.
const ANALYSIS_BLOCK_S: f64 = 400.0;
const MAX_BLOCK_VALUES: usize = 1 << 21;
/// A file is analysed at its nominal rate, as it was live, unless the measured one is further off than this share.
const NOMINAL_RATE_TOLERANCE: f64 = 0.002;

/// The part of a file to analyse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scope {
    /// `None` chooses the leads as they are chosen live.
    pub lead: Option<usize>,
    /// Only so much of its start.
    pub seconds: Option<f64>,
}

impl Scope {
    fn end(&self, recording: &Recording) -> u64 {
        recording.len().min(crate::feed::frames_in(self.seconds, recording.rate_hz()))
    }

    /// For RR intervals alone, whose last beat lies at the very end.
    fn given_beats(&self, recording: &mut Recording) -> Result<Vec<Beat>, Error> {
        let (mut beats, end) = (recording.beats()?, self.seconds.map_or(f64::INFINITY, |s| s * recording.rate_hz()));
        beats.retain(|beat| beat.position <= end);
        Ok(beats)
    }
}

fn working_rate_hz(recording: &Recording) -> f64 {
    let (nominal_hz, best_hz) = (recording.header().stream.nominal_rate_hz, recording.rate_hz());
    if (nominal_hz / best_hz - 1.0).abs() <= NOMINAL_RATE_TOLERANCE { nominal_hz } else { best_hz }
}

/// Finds the beats alone, and hands them to `found` as they come, until it returns `false`.
pub fn detect_beats(
    recording: &mut Recording,
    lead: Option<usize>,
    seconds: Option<f64>,
    found: &mut dyn FnMut(&[Beat]) -> bool,
) -> Result<(), Error> {
    let scope = Scope { lead, seconds };
    if !recording.has_waveform() {
        found(&scope.given_beats(recording)?);
        return Ok(());
    }
    let (rate_hz, end) = (working_rate_hz(recording), scope.end(recording));
    check_rate(rate_hz)?;
    let (mut leads, main) = analysed_leads(&recording.header().stream.leads, recording.ecg_leads(), lead);
    leads.truncate(main);
    let mut reader = Rows::new(recording, leads, end, DETECTION_BLOCK_FRAMES)?;
    let (mut detector, mut rows, mut beats) = (Detector::new(rate_hz, main), Vec::new(), Vec::new());
    while reader.read(&mut rows)? {
        detector.push(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut beats);
        if !found(&beats) {
            return Ok(());
        }
        beats.clear();
    }
    detector.finish(&mut beats);
    found(&beats);
    Ok(())
}

/// All that can be found in a file, without the user's edits. `false` from `progress` cancels it.
pub fn analyze(
    recording: &mut Recording,
    scope: Scope,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Findings, Error> {
    analyze_with_limits(recording, scope, Limits::default(), progress)
}

/// The same, with other limits for the alarms.
pub fn analyze_with_limits(
    recording: &mut Recording,
    scope: Scope,
    limits: Limits,
    progress: &mut dyn FnMut(f32) -> bool,
) -> Result<Findings, Error> {
    let end = scope.end(recording);
    let mut findings = Findings::new(recording.rate_hz(), end);
    findings.gaps = recording.gaps()?;
    findings.gaps.retain(|gap| gap.start < end);
    if !recording.has_waveform() {
        findings.set_beats(scope.given_beats(recording)?);
        return Ok(findings.concluded());
    }
    let events = recording.events()?;
    let lost = events.iter().filter(|event| event.kind == EventKind::LinkLost && event.start < end);
    findings.links_lost = lost.map(|event| event.start..event.start + event.length).collect();

    let (rate_hz, leads) = (working_rate_hz(recording), &recording.header().stream.leads);
    let chosen = analysed_leads(leads, recording.ecg_leads(), scope.lead);
    findings.leads = chosen.0.iter().map(|&lead| (leads[lead].name.clone(), Vec::new())).collect();
    let mut engine = Engine::new(rate_hz, leads, &chosen, 0)?;
    engine.set_limits(limits);
    let frames = ((ANALYSIS_BLOCK_S * rate_hz) as usize).min(MAX_BLOCK_VALUES / chosen.0.len());
    let mut reader = Rows::new(recording, chosen.0, end, frames)?;
    let (mut rows, mut next_rows) = (Vec::new(), Vec::new());
    let mut has_rows = reader.read(&mut rows)?;
    while has_rows {
        if !progress(engine.next_sample() as f32 / end as f32) {
            return Err(isoline_recording::Error::Cancelled.into());
        }
        let (read, ()) = rayon::join(|| reader.read(&mut next_rows), || findings.take(&engine.push(&rows)));
        has_rows = read?;
        std::mem::swap(&mut rows, &mut next_rows);
    }
    findings.take(&engine.finish());
    Ok(findings.concluded())
}
