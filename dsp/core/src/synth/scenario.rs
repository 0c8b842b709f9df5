//! All that a simulation is told, and the range of each number.

use std::sync::Arc;

use super::{BPM_RANGE, Fault, Faults, OwnBeat, Patient, Rhythm, Step};
use crate::knob::Knob;

#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub patient: Patient,
    pub rhythm: Rhythm,
    /// Takes the place of `rhythm`. Its last step goes on for ever.
    pub script: Vec<Step>,
    pub faults: Faults,
    /// An exercise ramp climbs from the patient's rate to this one, and stays there.
    pub peak_bpm: f64,
    /// The length of a ramp or a sweep that is no step of a script.
    pub ramp_s: f64,
    pub signal_hz: f64,
    /// From trough to crest. In the tall-T pattern, the height of T.
    pub signal_mv: f64,
    /// Takes the place of the patient's waves in sinus beats.
    pub own_beat: Option<Arc<OwnBeat>>,
    /// The rising times of the R peaks, in place of a rhythm.
    pub beats_s: Option<Arc<[f64]>>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            patient: Patient::default(),
            rhythm: Rhythm::Sinus,
            script: Vec::new(),
            faults: Faults::default(),
            peak_bpm: 185.0,
            ramp_s: 300.0,
            signal_hz: 1.0,
            signal_mv: 1.0,
            own_beat: None,
            beats_s: None,
        }
    }
}

/// What a scenario asks for over a stretch of time.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub rhythm: Rhythm,
    pub bpm: f64,
    pub faults: Faults,
    pub start_s: f64,
    /// What a ramp takes.
    pub seconds: f64,
    pub end_s: f64,
}

impl Scenario {
    pub const RATE: Knob<Self> = Knob::new("bpm", "Heart rate", "bpm", BPM_RANGE, |it| &mut it.patient.bpm);
    pub const PATIENT: [Knob<Self>; 20] = [
        Knob::new("p-mv", "P height", "mV", -1.0..=1.0, |it| &mut it.patient.p.amplitude_mv),
        Knob::new("p-ms", "P duration", "ms", 20.0..=200.0, |it| &mut it.patient.p.duration_s),
        Knob::new("q-mv", "Q depth", "mV", 0.0..=3.0, |it| &mut it.patient.q.amplitude_mv),
        Knob::new("q-ms", "Q duration", "ms", 20.0..=150.0, |it| &mut it.patient.q.duration_s),
        Knob::new("r-mv", "R height", "mV", -5.0..=5.0, |it| &mut it.patient.r.amplitude_mv),
        Knob::new("r-ms", "R duration", "ms", 40.0..=250.0, |it| &mut it.patient.r.duration_s),
        Knob::new("s-mv", "S depth", "mV", 0.0..=3.0, |it| &mut it.patient.s.amplitude_mv),
        Knob::new("s-ms", "S duration", "ms", 20.0..=150.0, |it| &mut it.patient.s.duration_s),
        Knob::new("t-mv", "T height", "mV", -2.0..=2.0, |it| &mut it.patient.t.amplitude_mv),
        Knob::new("t-ms", "T duration", "ms", 40.0..=300.0, |it| &mut it.patient.t.duration_s),
        Knob::new("u-mv", "U height", "mV", -0.5..=0.5, |it| &mut it.patient.u.amplitude_mv),
        Knob::new("u-ms", "U duration", "ms", 20.0..=150.0, |it| &mut it.patient.u.duration_s),
        Knob::new("pr-ms", "PR interval", "ms", 60.0..=400.0, |it| &mut it.patient.pr_s),
        Knob::new("st-mv", "ST level", "mV", -1.0..=1.0, |it| &mut it.patient.st_mv),
        Knob::new("axis", "Axis", "°", -180.0..=180.0, |it| &mut it.patient.axis_deg),
        Knob::new("breaths", "Breathing", "/min", 0.0..=60.0, |it| &mut it.patient.breaths_per_min),
        Knob::new("variability", "Variability", "%", 0.0..=20.0, |it| &mut it.patient.variability),
        Knob::new("noise-mv", "White noise", "mV", 0.0..=1.0, |it| &mut it.patient.noise_mv),
        Knob::new("peak-bpm", "Peak of exercise", "bpm", BPM_RANGE, |it| &mut it.peak_bpm),
        Knob::new("ramp-s", "Ramp or sweep", "s", 1.0..=86_400.0, |it| &mut it.ramp_s),
    ];
    pub const SIGNAL: [Knob<Self>; 2] = [
        Knob::new("signal-hz", "Signal frequency", "Hz", 0.01..=1000.0, |it| &mut it.signal_hz),
        Knob::new("signal-mv", "Signal height", "mV", 0.0..=10.0, |it| &mut it.signal_mv),
    ];
    pub const FAULTS: [Knob<Self>; 6] = [
        Knob::new("hum-mv", "Hum", "mV", 0.0..=10.0, |it| &mut it.faults.hum_mv),
        Knob::new("hum-hz", "Hum frequency", "Hz", 16.0..=400.0, |it| &mut it.faults.hum_hz),
        Knob::new("wander-mv", "Wander", "mV", 0.0..=10.0, |it| &mut it.faults.wander_mv),
        Knob::new("muscle-mv", "Muscle", "mV", 0.0..=10.0, |it| &mut it.faults.muscle_mv),
        Knob::new("motion-mv", "Electrode motion", "mV", 0.0..=10.0, |it| &mut it.faults.motion_mv),
        Knob::new("clip-mv", "Clipping at", "mV", 0.0..=10.0, |it| &mut it.faults.clip_mv),
    ];

    /// The length of its script, or of its given beats.
    pub fn seconds(&self) -> Option<f64> {
        let given = self.beats_s.as_ref().and_then(|beats| beats.last()).map(|last| last + 0.5);
        given.or((!self.script.is_empty()).then(|| self.script.iter().map(|step| step.seconds).sum()))
    }

    /// Each step's start, end and rhythm, and whether the electrodes are off. The last one has no end.
    pub fn outline(&self) -> impl Iterator<Item = (f64, f64, Rhythm, bool)> {
        let next = |last: &Stretch| last.end_s.is_finite().then(|| self.stretch_at(0.0, last.end_s));
        let stretches = std::iter::successors(Some(self.stretch_at(0.0, 0.0)), next);
        stretches.map(|it| (it.start_s, it.end_s, it.rhythm, it.faults.lead_off))
    }

    /// For a scenario that began at `origin_s`.
    pub(super) fn stretch_at(&self, origin_s: f64, time_s: f64) -> Stretch {
        let Self { rhythm, faults, ramp_s: seconds, patient: Patient { bpm, .. }, .. } = *self;
        let mut stretch = Stretch { rhythm, bpm, faults, start_s: origin_s, seconds, end_s: f64::INFINITY };
        for (index, step) in self.script.iter().enumerate() {
            let end_s = if index + 1 == self.script.len() { f64::INFINITY } else { stretch.start_s + step.seconds };
            if time_s < end_s {
                let usual = Some(step.rhythm.usual_bpm()).filter(|usual| *usual != Rhythm::Sinus.usual_bpm());
                let (bpm, faults) = (step.bpm.or(usual).unwrap_or(bpm), step.faults.iter().fold(faults, Fault::add));
                return Stretch { rhythm: step.rhythm, bpm, faults, seconds: step.seconds, end_s, ..stretch };
            }
            stretch.start_s = end_s;
        }
        stretch
    }
}
