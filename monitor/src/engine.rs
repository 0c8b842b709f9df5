//! The one analysis of live streams and of files: it chooses the leads, blanks those that are off, and finds beats.

use isoline_dsp::beats::{Detector, MIN_RATE_HZ};
use isoline_recording::Recording;
use isoline_signal::{Beat, Event, EventKind, Lead};

use crate::Error;

const MAX_LEADS: usize = 8;
/// Two views of the frontal plane and two of the chest, which show all that the other standard leads do.
const PREFERRED_LEADS: [&str; 4] = ["II", "I", "V2", "V5"];
/// Channels whose names begin so are not an ECG.
const OTHER_SIGNALS: [&str; 20] = [
    "abp", "acc", "art", "aux", "bp", "co2", "cvp", "eda", "eeg", "emg", "eog", "ext", "gyr", "pap", "pleth", "ppg",
    "resp", "spo2", "temp", "time",
];
/// Small enough to stay in the cache between reading and detecting.
const FILE_BLOCK_FRAMES: usize = 16_384;
/// A file is analysed at its nominal rate, as it was live, unless the measured one is further off than this share.
const NOMINAL_RATE_TOLERANCE: f64 = 0.05;

/// The leads to analyse when the user names none.
pub(crate) fn choose_leads(leads: &[Lead]) -> Vec<usize> {
    let is_ecg = |lead: &Lead| !OTHER_SIGNALS.iter().any(|other| lead.name.to_lowercase().starts_with(other));
    let mut chosen: Vec<usize> = (0..leads.len()).filter(|index| is_ecg(&leads[*index])).collect();
    if chosen.is_empty() {
        chosen.extend(0..leads.len());
    }
    if chosen.len() > PREFERRED_LEADS.len() {
        let find = |name: &&str| leads.iter().position(|lead| lead.name.eq_ignore_ascii_case(name));
        if let Some(preferred) = PREFERRED_LEADS.iter().map(find).collect() {
            return preferred;
        }
    }
    chosen.truncate(MAX_LEADS);
    chosen
}

pub(crate) struct Engine {
    detector: Detector,
    leads: Vec<usize>,
    /// The block in hand, one row for each of `leads`.
    rows: Vec<Vec<f32>>,
    /// The stream's index of the first sample that the detector saw.
    origin: u64,
    next: u64,
}

impl Engine {
    pub fn new(rate_hz: f64, leads: Vec<usize>, origin: u64) -> Result<Self, Error> {
        if rate_hz < MIN_RATE_HZ {
            return Err(Error::RateTooLow { rate_hz, min_hz: MIN_RATE_HZ });
        }
        let (detector, rows) = (Detector::new(rate_hz, leads.len()), vec![Vec::new(); leads.len()]);
        Ok(Self { detector, leads, rows, origin, next: origin })
    }

    /// The index of the sample that must come next.
    pub fn next_sample(&self) -> u64 {
        self.next
    }

    /// Analyses the next `frames` samples. `read` fills a row with the scaled values of the given lead.
    pub fn push<E>(
        &mut self,
        frames: usize,
        leads_off: &[Event],
        beats: &mut Vec<Beat>,
        mut read: impl FnMut(usize, &mut [f32]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (first, end) = (self.next, self.next + frames as u64);
        for (row, lead) in self.rows.iter_mut().zip(&self.leads) {
            row.resize(frames, 0.0);
            read(*lead, row)?;
            for off in leads_off.iter().filter(|off| off.lead.is_none_or(|off| off == *lead)) {
                let within = |sample: u64| (sample.clamp(first, end) - first) as usize;
                row[within(off.start)..within(off.start.saturating_add(off.length))].fill(f32::NAN);
            }
        }
        let known = beats.len();
        self.detector.push(&self.rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), beats);
        self.place(&mut beats[known..]);
        self.next = end;
        Ok(())
    }

    pub fn finish(mut self, beats: &mut Vec<Beat>) {
        let known = beats.len();
        self.detector.finish(beats);
        self.place(&mut beats[known..]);
    }

    fn place(&self, beats: &mut [Beat]) {
        for beat in beats {
            beat.position += self.origin as f64;
        }
    }
}

/// Finds the beats of a file in constant memory, and hands them to `found` as they come, until it returns `false`.
/// With no `lead`, the leads are chosen as they are live. `seconds` limits it to the start of the file.
pub fn detect_beats(
    recording: &mut Recording,
    lead: Option<usize>,
    seconds: Option<f64>,
    found: &mut dyn FnMut(&[Beat]) -> bool,
) -> Result<(), Error> {
    if !recording.has_waveform() {
        let (mut beats, end) = (recording.beats()?, seconds.map_or(f64::INFINITY, |s| s * recording.rate_hz()));
        beats.retain(|beat| beat.position <= end);
        found(&beats);
        return Ok(());
    }
    let stream = &recording.header().stream;
    let leads = lead.map_or_else(|| choose_leads(&stream.leads), |lead| vec![lead]);
    let (nominal_hz, best_hz) = (stream.nominal_rate_hz, recording.rate_hz());
    let rate_hz = if (nominal_hz / best_hz - 1.0).abs() <= NOMINAL_RATE_TOLERANCE { nominal_hz } else { best_hz };
    let end = recording.len().min(crate::feed::frames_in(seconds, best_hz));
    let mut leads_off = recording.events()?;
    leads_off.retain(|event| event.kind == EventKind::LeadOff);

    let mut engine = Engine::new(rate_hz, leads, 0)?;
    let mut beats = Vec::new();
    for first in (0..end).step_by(FILE_BLOCK_FRAMES) {
        let frames = (end - first).min(FILE_BLOCK_FRAMES as u64) as usize;
        engine.push(frames, &leads_off, &mut beats, |lead, row| {
            recording.read_lead(lead, first, row).map(|read| row[read..].fill(f32::NAN))
        })?;
        if !found(&beats) {
            return Ok(());
        }
        beats.clear();
    }
    engine.finish(&mut beats);
    found(&beats);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(names: &str) -> Vec<usize> {
        choose_leads(&names.split(',').map(Lead::uncalibrated).collect::<Vec<_>>())
    }

    #[test]
    fn lead_choice_skips_other_signals_and_redundant_leads() {
        assert_eq!(chosen("MLII,V5"), [0, 1]);
        assert_eq!(chosen("RESP,II,ABP,PLETH"), [1]);
        assert_eq!(chosen("i,ii,iii,avr,avl,avf,v1,v2,v3,v4,v5,v6"), [1, 0, 7, 10]);
        assert_eq!(chosen("1,2,3,4,5,6,7,8,9,10").len(), MAX_LEADS);
        assert_eq!(chosen("EMG"), [0]);
    }
}
