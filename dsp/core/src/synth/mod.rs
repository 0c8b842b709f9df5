//! A synthetic twelve-lead ECG: rhythms, faults and test signals, with the truth about each beat.
//!
//! Each wave is a smooth lobe along its own direction in the chest. Their sum is the heart vector, and each lead is a
//! projection of it, so Einthoven's law holds. `conduction` lays the lobes down a little ahead of the samples.

mod conduction;
mod continuous;
mod faults;
mod leads;
mod noise;
mod own_beat;
mod patient;
mod rhythm;
mod scenario;
mod script;
mod shapes;

use conduction::Conduction;
pub use conduction::TrueBeat;
use continuous::{UNDULATING, test_signal, undulation};
pub use faults::{Fault, Faults};
pub use leads::{EXTRA_LEAD_NAMES, LEAD_NAMES};
use leads::{Vector, add, dot, heart_vector, lead_vector};
use noise::Noise;
pub use own_beat::OwnBeat;
pub use patient::{Patient, Wave};
pub use rhythm::Rhythm;
pub use scenario::Scenario;
use scenario::Stretch;
pub use script::{Step, parse_script};

/// The rates that can be synthesised; others are clamped.
pub const BPM_RANGE: std::ops::RangeInclusive<f64> = 15.0..=300.0;

/// The furthest that a wave begins before its beat is due: a long PR, before an early beat, swayed.
const LOOK_AHEAD_S: f64 = 1.3;
/// Fibrillation and flutter come and go over this long.
const FADE_S: f64 = 0.15;
/// How far each breath turns the heart, and changes its apparent size.
const BREATH_TURN_RAD: f64 = 0.04;
const BREATH_GAIN: f64 = 0.025;

#[derive(Clone)]
pub struct Synth {
    conduction: Conduction,
    stretch: Stretch,
    rate_hz: f64,
    leads: Vec<Vector>,
    /// How much of each of [`UNDULATING`] shows, from 0 to 1.
    undulations: [f64; UNDULATING.len()],
    white_noise: fastrand::Rng,
    next_frame: u64,
}

impl Synth {
    /// In sinus rhythm. `leads` are indices into [`LEAD_NAMES`], and on into [`EXTRA_LEAD_NAMES`].
    ///
    /// # Panics
    /// If there is no such lead.
    pub fn new(patient: &Patient, rate_hz: f64, leads: &[usize]) -> Self {
        Self::playing(&Scenario { patient: patient.clone(), ..Scenario::default() }, rate_hz, leads)
    }

    /// As [`new`](Self::new), for any scenario.
    pub fn playing(scenario: &Scenario, rate_hz: f64, leads: &[usize]) -> Self {
        let mut white_noise = fastrand::Rng::with_seed(scenario.patient.seed);
        let stretch = scenario.stretch_at(0.0, 0.0);
        Self {
            conduction: Conduction::new(scenario, &mut white_noise),
            stretch,
            rate_hz,
            leads: leads.iter().copied().map(lead_vector).collect(),
            undulations: UNDULATING.map(|rhythm| f64::from(rhythm == stretch.rhythm)),
            white_noise,
            next_frame: 0,
        }
    }

    /// Goes on as `scenario` says, with no jump in time. Another rhythm or script begins now.
    pub fn change(&mut self, scenario: Scenario) {
        let (now_s, conduction) = (self.next_frame as f64 / self.rate_hz, &mut self.conduction);
        if (scenario.rhythm, &scenario.script) != (conduction.scenario.rhythm, &conduction.scenario.script) {
            conduction.origin_s = now_s;
        }
        conduction.due_s = conduction.due_s.min(now_s + LOOK_AHEAD_S + 60.0 / BPM_RANGE.start());
        self.stretch = scenario.stretch_at(conduction.origin_s, now_s);
        conduction.scenario = scenario;
    }

    /// The true time of an R peak in unchanged sinus rhythm. Beat 0 is the first.
    pub fn beat_time_s(&self, beat: i64) -> f64 {
        let rr_s = self.stretch.rr_s();
        self.conduction.swayed((beat as f64 + 0.5) * rr_s, rr_s)
    }

    /// The beats in the first `seconds` of a scenario.
    pub fn true_beats(scenario: &Scenario, seconds: f64) -> Vec<TrueBeat> {
        let (mut conduction, mut beats) = (Self::playing(scenario, 1.0, &[]).conduction, Vec::new());
        while conduction.due_s < seconds + LOOK_AHEAD_S {
            beats.extend(conduction.advance().filter(|beat| (0.0..seconds).contains(&beat.time_s)));
            conduction.forget(f64::INFINITY);
        }
        beats
    }

    /// Writes the next frames, one value for each lead.
    pub fn fill(&mut self, frames_mv: &mut [f64]) {
        for frame in frames_mv.chunks_exact_mut(self.leads.len().max(1)) {
            let time_s = self.next_frame as f64 / self.rate_hz;
            self.next_frame += 1;
            self.reach(time_s);
            let (scenario, faults) = (&self.conduction.scenario, self.stretch.faults);
            let noise = faults.noise_at(Noise(scenario.patient.seed), time_s);
            let signal = test_signal(scenario, &self.stretch, time_s);
            let body = if signal.is_some() { noise } else { add(self.heart_at(time_s), 1.0, noise) };
            for (value, &lead) in frame.iter_mut().zip(&self.leads) {
                *value = faults.limit(dot(body, lead) + signal.unwrap_or(0.0));
            }
        }
    }

    fn reach(&mut self, time_s: f64) {
        let conduction = &mut self.conduction;
        if time_s >= self.stretch.end_s {
            self.stretch = conduction.scenario.stretch_at(conduction.origin_s, time_s);
        }
        let own_reach_s = conduction.scenario.own_beat.as_ref().map_or(0.0, |beat| beat.reach_s()[0]);
        while conduction.due_s < time_s + LOOK_AHEAD_S + own_reach_s {
            conduction.forget(time_s);
            conduction.advance();
        }
    }

    fn heart_at(&mut self, time_s: f64) -> Vector {
        let Conduction { scenario: Scenario { patient, .. }, lobes, played, .. } = &self.conduction;
        let mut sum = lobes.iter().fold([0.0; 3], |sum, lobe| add(sum, lobe.height(time_s), lobe.vector_mv));
        for played in played {
            sum = add(sum, played.beat.height((time_s - played.peak_s) * played.speed), heart_vector(1.0, 0.0, 0.0));
        }
        for (level, rhythm) in self.undulations.iter_mut().zip(UNDULATING) {
            let towards = if rhythm == self.stretch.rhythm { 1.0 } else { -1.0 };
            *level = (*level + towards / (FADE_S * self.rate_hz)).clamp(0.0, 1.0);
            if *level > 0.0 {
                sum = add(sum, *level, undulation(rhythm, &self.stretch, Noise(patient.seed), time_s));
            }
        }
        let breath = self.conduction.breath(time_s);
        let (turn, gain, random) = (BREATH_TURN_RAD * breath, 1.0 - BREATH_GAIN * breath, &mut self.white_noise);
        [sum[0] - turn * sum[1], sum[1] + turn * sum[0], sum[2]]
            .map(|mv| gain * mv + patient.noise_mv * 6f64.sqrt() * (random.f64() - random.f64()))
    }
}
