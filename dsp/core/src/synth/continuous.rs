//! Waves that belong to no beat: fibrillation, flutter and the test signals.

use std::f64::consts::{PI, TAU};

use super::leads::{Vector, add, heart_vector};
use super::noise::Noise;
use super::scenario::{Scenario, Stretch};
use super::{BPM_RANGE, Rhythm};

const FLUTTER_PER_MIN: f64 = 300.0;
const SWEEP_HZ: [f64; 2] = [0.05, 150.0];
const IMPULSE_MV: f64 = 3.0;
const IMPULSE_S: std::ops::Range<f64> = 1.0..1.1;
/// Long enough for a diagnostic high-pass to settle.
const IMPULSE_EVERY_S: f64 = 20.0;
/// The tall-T pattern's QRS onset, QRS end, T onset and T end, from its R peak.
pub(super) const TALL_T_S: [f64; 4] = [-0.05, 0.05, 0.12, 0.3];
/// The rhythms that have a wave of their own between the beats.
pub(super) const UNDULATING: [Rhythm; 4] = [Rhythm::Af, Rhythm::Flutter, Rhythm::Vf, Rhythm::Asystole];

impl Stretch {
    pub fn rr_s(&self) -> f64 {
        60.0 / self.bpm.clamp(*BPM_RANGE.start(), *BPM_RANGE.end())
    }

    /// The first time from `time_s` on that lies in the middle of an even cycle, counted from the stretch's start.
    pub fn next_in_step_s(&self, time_s: f64) -> f64 {
        self.start_s + (((time_s - self.start_s) / self.rr_s() - 0.5 - 1e-6).ceil() + 0.5) * self.rr_s()
    }

    /// Cycles since the middle of the first one.
    fn cycles(&self, time_s: f64) -> f64 {
        (time_s - self.start_s) / self.rr_s() - 0.5
    }
}

pub(super) fn undulation(rhythm: Rhythm, stretch: &Stretch, noise: Noise, time_s: f64) -> Vector {
    let drift = |stream, knots_hz| noise.stream(stream).at(time_s, knots_hz);
    match rhythm {
        Rhythm::Af => {
            let phase = TAU * 6.4 * time_s + 1.5 * drift(11, 2.7);
            let wave = (phase.sin() + 0.3 * (2.0 * phase).sin()) * (1.0 + 0.4 * drift(12, 2.1));
            add(heart_vector(0.04 * wave, -0.015 * wave, -0.05 * wave), 0.012, noise.stream(13).vector_at(time_s, 19.0))
        }
        Rhythm::Flutter => {
            // A sawtooth that falls slowly, with a whole number of teeth to each beat.
            let phase = TAU * stretch.cycles(time_s) * (FLUTTER_PER_MIN * stretch.rr_s() / 60.0).round().max(1.0);
            let wave = phase.sin() + 0.35 * (2.0 * phase).sin() + 0.1 * (3.0 * phase).sin();
            heart_vector(0.12 * wave, -0.06 * wave, 0.05 * wave)
        }
        Rhythm::Vf => {
            let phase = TAU * 5.0 * time_s + 1.3 * drift(14, 1.9) + 0.35 * drift(15, 6.1);
            let mv = 0.42 * (1.0 + 0.3 * drift(16, 0.9) + 0.2 * drift(17, 4.3));
            let along = phase.sin() + 0.22 * (2.0 * phase + 2.0 * drift(18, 1.3)).sin();
            let wave = heart_vector(mv * along, 0.6 * mv * (phase + drift(19, 0.7)).cos(), 0.7 * mv * phase.cos());
            add(wave, 0.08, noise.stream(20).vector_at(time_s, 11.0))
        }
        _ => add([0.0; 3], 0.012, noise.stream(21).vector_at(time_s, 1.3)),
    }
}

/// `None` for a rhythm of the heart.
pub(super) fn test_signal(scenario: &Scenario, stretch: &Stretch, time_s: f64) -> Option<f64> {
    // The nudge puts a sample that falls on an edge after it, whatever the rounding.
    let elapsed_s = time_s - stretch.start_s + 1e-9;
    let (cycles, mv) = (elapsed_s * scenario.signal_hz, scenario.signal_mv);
    Some(match stretch.rhythm {
        Rhythm::Square => mv * (2.0 * cycles.fract()).floor(),
        Rhythm::Sine => mv / 2.0 * (TAU * cycles).sin(),
        Rhythm::Triangle => mv * (0.5 - (2.0 * (cycles + 0.25).fract() - 1.0).abs()),
        Rhythm::Sweep => {
            let growth = (SWEEP_HZ[1] / SWEEP_HZ[0]).ln() / stretch.seconds;
            mv / 2.0 * (TAU * SWEEP_HZ[0] * (growth * (elapsed_s % stretch.seconds)).exp_m1() / growth).sin()
        }
        Rhythm::Impulse => IMPULSE_MV * f64::from(IMPULSE_S.contains(&(elapsed_s % IMPULSE_EVERY_S))),
        Rhythm::TallT => {
            let [qrs_on, qrs_off, t_on, t_off] = TALL_T_S;
            let from_r_s = (stretch.cycles(time_s) * stretch.rr_s() - qrs_on).rem_euclid(stretch.rr_s()) + qrs_on;
            let t_wave = (PI * ((from_r_s - t_on) / (t_off - t_on)).clamp(0.0, 1.0)).sin();
            (1.0 - from_r_s.abs() / qrs_off).max(0.0) + mv * t_wave
        }
        _ => return None,
    })
}
