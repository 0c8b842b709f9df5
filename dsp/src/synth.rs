//! A synthetic twelve-lead ECG in sinus rhythm.
//!
//! Each wave is a smooth lobe along its own direction in the chest (x left, y down, z back). Their sum is the heart
//! vector, and each lead is a projection of it, so Einthoven's law holds. Beats are displaced from an even grid by
//! breathing and a slower wave, which varies the intervals and leaves the mean rate exact.

use std::f64::consts::TAU;

use crate::limb::Limb;

pub const LEAD_NAMES: [&str; 12] = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"];
/// The rates that can be synthesised; others are clamped.
pub const BPM_RANGE: std::ops::RangeInclusive<f64> = 15.0..=300.0;

type Vector = [f64; 3];

const LEAD_I: Vector = [1.0, 0.0, 0.0];
const LEAD_II: Vector = [0.5, 0.866_025_403_784_438_6, 0.0];
/// Dower's lead vectors for V1 to V6.
const CHEST_LEADS: [Vector; 6] = [
    [-0.515, 0.157, -0.917],
    [0.044, 0.164, -1.387],
    [0.882, 0.098, -1.277],
    [1.213, 0.127, -0.601],
    [1.125, 0.127, -0.086],
    [0.831, 0.076, 0.230],
];
const QRS_ONSET_TO_R_S: f64 = 0.046;
const QTC_S: f64 = 0.41;
const MAYER_WAVE_HZ: f64 = 0.1;
/// How far each breath turns the heart, and changes its apparent size.
const BREATH_TURN_RAD: f64 = 0.04;
const BREATH_GAIN: f64 = 0.025;

/// One wave, as lead II shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    /// Q and S point down when this is positive.
    pub amplitude_mv: f64,
    /// The base of the shape. Neighbouring shapes overlap.
    pub duration_s: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Patient {
    pub bpm: f64,
    pub seed: u64,
    pub p: Wave,
    pub q: Wave,
    pub r: Wave,
    pub s: Wave,
    pub t: Wave,
    pub u: Wave,
    /// At rest; it shortens above 100 bpm.
    pub pr_s: f64,
    /// Zero holds the breath.
    pub breaths_per_min: f64,
    /// The swing of the intervals with breathing, as a share of their mean.
    pub variability: f64,
    /// Root mean square of the noise in each part of the heart vector.
    pub noise_mv: f64,
}

impl Default for Patient {
    fn default() -> Self {
        let wave = |amplitude_mv, duration_s| Wave { amplitude_mv, duration_s };
        Self {
            bpm: 72.0,
            seed: 0,
            p: wave(0.25, 0.09),
            q: wave(0.025, 0.066),
            r: wave(1.6, 0.11),
            s: wave(0.25, 0.066),
            t: wave(0.35, 0.142),
            u: wave(0.035, 0.048),
            pr_s: 0.16,
            breaths_per_min: 14.0,
            variability: 0.02,
            noise_mv: 0.002,
        }
    }
}

/// A bump `(1 − u²)^sharpness`, with `u` from −1 to 1 over its rise and fall.
#[derive(Clone)]
struct Lobe {
    /// From the R peak.
    peak_s: f64,
    rise_s: f64,
    fall_s: f64,
    sharpness: i32,
    vector_mv: Vector,
}

impl Lobe {
    fn height(&self, from_r_s: f64) -> f64 {
        let from_peak = from_r_s - self.peak_s;
        let u = from_peak / if from_peak < 0.0 { self.rise_s } else { self.fall_s };
        if u.abs() < 1.0 { (1.0 - u * u).powi(self.sharpness) } else { 0.0 }
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector with these parts along lead II, across it towards aVL, and backwards.
fn heart_vector(along: f64, across: f64, back: f64) -> Vector {
    [along * LEAD_II[0] + across * LEAD_II[1], along * LEAD_II[1] - across * LEAD_II[0], back]
}

fn sinus_beat(patient: &Patient, rr_s: f64) -> Vec<Lobe> {
    let Patient { p, q, r, s, t, u, .. } = *patient;
    let lobe = |peak_s, [rise_s, fall_s]: [f64; 2], sharpness, vector_mv| Lobe {
        peak_s,
        rise_s,
        fall_s,
        sharpness,
        vector_mv,
    };
    let halves = |wave: Wave, scale: f64| [scale * wave.duration_s / 2.0; 2];
    let along = |mv: f64, across: f64, back: f64| heart_vector(mv, mv * across, mv * back);
    let hurry = (rr_s / 0.6).min(1.0).sqrt();
    let p_peak = (p.duration_s / 2.0 - patient.pr_s) * hurry - QRS_ONSET_TO_R_S;
    let p_shift = 0.1 * p.duration_s * hurry;
    let t_end = QTC_S * rr_s.min(1.4).sqrt() - QRS_ONSET_TO_R_S;
    let t_fall = 0.6 * t.duration_s * hurry * hurry;
    let t_peak = t_end - 0.9 * t_fall;
    // The septum's vector is nearly square to lead II: a tiny q there is the r of V1.
    let septum = (q.amplitude_mv / 0.025).clamp(0.0, 1.0);
    vec![
        // The right atrium, then the left, which makes P biphasic in V1.
        lobe(p_peak - p_shift, halves(p, 0.9 * hurry), 2, along(0.56 * p.amplitude_mv, -0.1, -0.5)),
        lobe(p_peak + p_shift, halves(p, 0.9 * hurry), 2, along(0.56 * p.amplitude_mv, 0.25, 0.25)),
        lobe(-0.026, halves(q, 1.0), 6, heart_vector(-q.amplitude_mv, -0.08 * septum, -0.12 * septum)),
        lobe(-0.014, halves(q, 1.0), 6, heart_vector(0.0, 0.0, -0.38 * septum)),
        lobe(0.0, halves(r, 1.0), 10, along(r.amplitude_mv, 0.17, 0.2)),
        lobe(0.019, halves(s, 1.1), 4, heart_vector(0.0, 0.0, 3.0 * s.amplitude_mv)),
        lobe(0.029, halves(s, 1.0), 6, along(-1.1 * s.amplitude_mv, 0.2, 0.0)),
        // The ST segment climbs gently into a T wave that falls faster than it rose.
        lobe(t_peak, [t_peak, t_fall], 2, along(0.25 * t.amplitude_mv, 0.25, -1.3)),
        lobe(t_peak, [1.3 * t_fall, t_fall], 4, along(0.75 * t.amplitude_mv, 0.25, -0.6)),
        lobe(t_end + u.duration_s * hurry, halves(u, 2.0 * hurry), 3, along(u.amplitude_mv, 0.2, -0.7)),
    ]
}

#[derive(Clone)]
pub struct Synth {
    patient: Patient,
    rate_hz: f64,
    rr_s: f64,
    leads: Vec<Vector>,
    lobes: Vec<Lobe>,
    /// Of breathing and of the Mayer wave.
    phases: [f64; 2],
    noise: fastrand::Rng,
    next_frame: u64,
    /// The first of the beats that can reach the present, and their times.
    nearby: (i64, [f64; 4]),
}

impl Synth {
    /// `leads` are indices into [`LEAD_NAMES`].
    ///
    /// # Panics
    /// If there is no such lead.
    pub fn new(patient: &Patient, rate_hz: f64, leads: &[usize]) -> Self {
        let lead_vector = |&lead: &usize| match Limb::ALL.get(lead) {
            Some(limb) => {
                let [i, ii] = limb.mix().map(f64::from);
                std::array::from_fn(|axis| i * LEAD_I[axis] + ii * LEAD_II[axis])
            }
            None => CHEST_LEADS[lead - Limb::ALL.len()],
        };
        let rr_s = 60.0 / patient.bpm.clamp(*BPM_RANGE.start(), *BPM_RANGE.end());
        let mut noise = fastrand::Rng::with_seed(patient.seed);
        Self {
            patient: patient.clone(),
            rate_hz,
            rr_s,
            leads: leads.iter().map(lead_vector).collect(),
            lobes: sinus_beat(patient, rr_s),
            phases: [TAU * noise.f64(), TAU * noise.f64()],
            noise,
            next_frame: 0,
            nearby: (i64::MIN, [0.0; 4]),
        }
    }

    /// The true time of an R peak. Beat 0 is the first.
    pub fn beat_time_s(&self, beat: i64) -> f64 {
        let even = (beat as f64 + 0.5) * self.rr_s;
        let sway = |hz: f64, phase: f64| if hz > 0.0 { (TAU * hz * even + phase).sin() / (TAU * hz) } else { 0.0 };
        let sway_s =
            sway(self.patient.breaths_per_min / 60.0, self.phases[0]) + 0.5 * sway(MAYER_WAVE_HZ, self.phases[1]);
        // Variability fades as the heart speeds up.
        even + self.patient.variability * self.rr_s.min(1.0) * sway_s
    }

    /// Writes the next frames, one value for each lead.
    pub fn fill(&mut self, frames_mv: &mut [f64]) {
        for frame in frames_mv.chunks_exact_mut(self.leads.len().max(1)) {
            let heart = self.heart_at(self.next_frame as f64 / self.rate_hz);
            self.next_frame += 1;
            for (value, &lead) in frame.iter_mut().zip(&self.leads) {
                *value = dot(heart, lead);
            }
        }
    }

    fn heart_at(&mut self, time_s: f64) -> Vector {
        let first = (time_s / self.rr_s).floor() as i64 - 2;
        if self.nearby.0 != first {
            self.nearby = (first, std::array::from_fn(|i| self.beat_time_s(first + i as i64)));
        }
        let mut sum = [0.0; 3];
        for from_r_s in self.nearby.1.map(|beat_s| time_s - beat_s).into_iter().filter(|s| s.abs() < 1.0) {
            for lobe in &self.lobes {
                let height = lobe.height(from_r_s);
                sum = std::array::from_fn(|axis| sum[axis] + height * lobe.vector_mv[axis]);
            }
        }
        let breathing_hz = self.patient.breaths_per_min / 60.0;
        let breath = if breathing_hz > 0.0 { (TAU * breathing_hz * time_s + self.phases[0]).sin() } else { 0.0 };
        let (turn, gain) = (BREATH_TURN_RAD * breath, 1.0 - BREATH_GAIN * breath);
        [sum[0] - turn * sum[1], sum[1] + turn * sum[0], sum[2]]
            .map(|mv| gain * mv + self.patient.noise_mv * 6f64.sqrt() * (self.noise.f64() - self.noise.f64()))
    }
}
