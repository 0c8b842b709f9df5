//! When the atria and ventricles fire. It knows no sample rate, so the truth can be had without the samples.
//!
//! Beats are displaced from an even grid by breathing and a slower wave, which varies the intervals and leaves the
//! mean rate exact.

use std::f64::consts::TAU;
use std::sync::Arc;

use isoline_signal::{BeatClass, Waves};

use super::continuous::TALL_T_S;
use super::leads::Vector;
use super::scenario::{Scenario, Stretch};
use super::shapes::{Lobe, Shape};
use super::{OwnBeat, Rhythm};

const MAYER_WAVE_HZ: f64 = 0.1;
/// How often a heart that does not beat looks at its scenario.
const IDLE_S: f64 = 0.05;
/// Directions along lead II, across it and backwards.
const OUTFLOW_FOCUS: Vector = [1.05, -0.35, 0.8];
const ESCAPE_FOCUS: Vector = [0.65, 0.4, -0.5];
/// The interval before an early beat, as a share of the usual one.
const COUPLING: f64 = 0.62;
const BEATS_BETWEEN_EARLY: std::ops::RangeInclusive<u32> = 5..=9;
const FIRST_DEGREE_PR_S: f64 = 0.28;
/// What each PR of a Wenckebach cycle adds. The next P wave is blocked.
const WENCKEBACH_S: [f64; 4] = [0.02, 0.1, 0.15, 0.18];
const BLOCKED_ATRIA_S: f64 = 0.73;
const PAUSE_S: f64 = 3.2;
const BEATS_BETWEEN_PAUSES: u32 = 15;
/// A `pause` step up to this long is one pause of its own length.
const LONGEST_PAUSE_S: f64 = 10.0;
const PEAK_BREATHS_PER_MIN: f64 = 42.0;

/// A beat as it was made. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrueBeat {
    pub time_s: f64,
    pub class: BeatClass,
    pub waves: Waves,
}

/// A user's beat, placed in time. `speed` is above 1 where it would not fit between its neighbours.
#[derive(Clone)]
pub(super) struct Played {
    pub beat: Arc<OwnBeat>,
    pub peak_s: f64,
    pub speed: f64,
}

#[derive(Clone)]
pub(super) struct Conduction {
    pub scenario: Scenario,
    /// When the rhythm or the script was last changed.
    pub origin_s: f64,
    /// The next beat's place on the even grid.
    pub due_s: f64,
    pub lobes: Vec<Lobe>,
    pub played: Vec<Played>,
    breathing_hz: f64,
    /// Of breathing and of the Mayer wave.
    phases: [f64; 2],
    chance: fastrand::Rng,
    rhythm: Rhythm,
    /// Cycles since the rhythm began, and the one that is next to be unusual.
    cycle: u32,
    unusual_cycle: u32,
    /// In complete block, the next P wave.
    atria_due_s: f64,
    /// Of given beats: the next, and the interval that QT has adapted to.
    next_given: usize,
    adapted_rr_s: Option<f64>,
}

impl Conduction {
    pub fn new(scenario: &Scenario, chance: &mut fastrand::Rng) -> Self {
        let first = scenario.stretch_at(0.0, 0.0);
        Self {
            scenario: scenario.clone(),
            origin_s: 0.0,
            // One beat early, so that its T wave reaches into the start.
            due_s: -0.5 * first.rr_s(),
            lobes: Vec::new(),
            played: Vec::new(),
            breathing_hz: scenario.patient.breaths_per_min / 60.0,
            phases: [TAU * chance.f64(), TAU * chance.f64()],
            chance: chance.clone().fork(),
            rhythm: first.rhythm,
            cycle: 0,
            unusual_cycle: 4,
            atria_due_s: 0.0,
            next_given: 0,
            adapted_rr_s: None,
        }
    }

    /// From −1 to 1.
    pub fn breath(&self, time_s: f64) -> f64 {
        if self.breathing_hz > 0.0 { (TAU * self.breathing_hz * time_s + self.phases[0]).sin() } else { 0.0 }
    }

    /// The time of a sinus beat whose place on the grid is `even_s`.
    pub fn swayed(&self, even_s: f64, rr_s: f64) -> f64 {
        // Slower breaths than the Mayer wave would move beats by seconds.
        let breathing = self.breath(even_s) / (TAU * self.breathing_hz.max(MAYER_WAVE_HZ));
        let mayer = (TAU * MAYER_WAVE_HZ * even_s + self.phases[1]).sin() / (TAU * MAYER_WAVE_HZ);
        // Variability fades as the heart speeds up.
        even_s + self.scenario.patient.variability * rr_s.min(1.0) * (breathing + 0.5 * mayer)
    }

    /// Lays down the waves of the cycle that is due, and gives its beat if it has one.
    pub fn advance(&mut self) -> Option<TrueBeat> {
        if let Some(beats_s) = self.scenario.beats_s.clone() {
            return self.given_beat(&beats_s);
        }
        let stretch = self.scenario.stretch_at(self.origin_s, self.due_s);
        if std::mem::replace(&mut self.rhythm, stretch.rhythm) != stretch.rhythm {
            (self.cycle, self.unusual_cycle, self.atria_due_s) = (0, 2, self.due_s);
        }
        let (rr_s, due_s, cycle) = (self.pace(&stretch), self.due_s, self.cycle);
        let (patient, sinus_s) = (self.scenario.patient.clone(), self.swayed(due_s, rr_s));
        let is_unusual = cycle == self.unusual_cycle;
        if is_unusual {
            let is_pause = stretch.rhythm == Rhythm::Pause;
            self.unusual_cycle += if is_pause { BEATS_BETWEEN_PAUSES } else { self.chance.u32(BEATS_BETWEEN_EARLY) };
        }
        (self.due_s, self.cycle) = (due_s + rr_s, cycle + 1);
        let early_s = sinus_s - (1.0 - COUPLING) * rr_s.min(1.2);
        let narrow = || Shape::narrow(&patient, rr_s);
        let conducted = |pr_s, ectopic| narrow().after(Shape::atria(&patient, rr_s, pr_s, ectopic));
        let wide = |focus| Shape::wide(&patient, rr_s, focus);

        let (time_s, class, shape) = match stretch.rhythm {
            Rhythm::Pac if is_unusual => {
                // It resets the sinus node, so the pause does not make up for it.
                self.due_s -= 0.75 * (sinus_s - early_s);
                (early_s, BeatClass::Supraventricular, conducted(0.85 * patient.pr_s, true))
            }
            Rhythm::Pvc if is_unusual => (early_s, BeatClass::Ventricular, wide(OUTFLOW_FOCUS)),
            Rhythm::Bigeminy if cycle > 0 && cycle % 2 == 0 => (early_s, BeatClass::Ventricular, wide(OUTFLOW_FOCUS)),
            Rhythm::Af => {
                // A refractory time, then a skewed wait whose mean makes up the interval.
                let wait: f64 = (0..3).map(|_| -(1.0 - self.chance.f64()).ln() / 3.0).sum();
                self.due_s = due_s + rr_s * (0.6 + 0.4 * wait);
                (due_s, BeatClass::Normal, narrow())
            }
            Rhythm::Flutter | Rhythm::TallT if stretch.next_in_step_s(due_s) > due_s + 1e-3 => {
                self.due_s = stretch.next_in_step_s(due_s);
                return None;
            }
            Rhythm::Flutter => (due_s, BeatClass::Normal, narrow()),
            Rhythm::TallT => {
                let [qrs_on, qrs_off, t_on, t_off] = TALL_T_S.map(Some);
                let t_peak = Some((TALL_T_S[2] + TALL_T_S[3]) / 2.0);
                let waves = Waves { qrs_on, qrs_off, t_on, t_peak, t_off, ..Waves::default() };
                (due_s, BeatClass::Normal, Shape { lobes: Vec::new(), waves })
            }
            Rhythm::AvBlock1 => (sinus_s, BeatClass::Normal, conducted(patient.pr_s.max(FIRST_DEGREE_PR_S), false)),
            Rhythm::AvBlock2 => {
                let waves = WENCKEBACH_S.len() + 1;
                let pp_s = rr_s * WENCKEBACH_S.len() as f64 / waves as f64;
                self.due_s = due_s + pp_s;
                let atria = Shape::atria(&patient, pp_s, patient.pr_s, false);
                let Some(delay_s) = WENCKEBACH_S.get(cycle as usize % waves).map(|delay| delay * rr_s.min(1.0)) else {
                    self.lay(sinus_s, atria);
                    return None;
                };
                let atria = Shape { lobes: Vec::new(), waves: self.lay(sinus_s, atria).map(|s| s - sinus_s - delay_s) };
                (sinus_s + delay_s, BeatClass::Normal, Shape::narrow(&patient, pp_s).after(atria))
            }
            Rhythm::AvBlock3 => {
                while self.atria_due_s < self.due_s.min(stretch.end_s) {
                    let pp_s = BLOCKED_ATRIA_S.min(0.73 * rr_s);
                    self.lay(self.swayed(self.atria_due_s, pp_s), Shape::atria(&patient, pp_s, patient.pr_s, false));
                    self.atria_due_s += pp_s;
                }
                (due_s, BeatClass::Ventricular, wide(ESCAPE_FOCUS))
            }
            Rhythm::Paced => (due_s, BeatClass::Unknown, Shape::paced(&patient, rr_s)),
            Rhythm::Vt => (due_s + 0.02 * rr_s * self.chance.f64(), BeatClass::Ventricular, wide(OUTFLOW_FOCUS)),
            Rhythm::Pause if stretch.end_s - stretch.start_s <= LONGEST_PAUSE_S => {
                self.due_s = (due_s - rr_s + stretch.seconds).max(stretch.end_s);
                return None;
            }
            Rhythm::Pause if is_unusual => {
                self.due_s = due_s + PAUSE_S.max(2.0 * rr_s);
                return Some(self.sinus_beat(sinus_s, rr_s));
            }
            rhythm if rhythm.is_test_signal() || matches!(rhythm, Rhythm::Vf | Rhythm::Asystole) => {
                self.due_s = due_s + IDLE_S;
                return None;
            }
            _ => return Some(self.sinus_beat(sinus_s, rr_s)),
        };
        Some(TrueBeat { time_s, class, waves: self.lay(time_s, shape) })
    }

    /// The interval that is due. It sets the breathing too, which quickens with effort.
    fn pace(&mut self, stretch: &Stretch) -> f64 {
        let is_ramp = stretch.rhythm == Rhythm::Exercise;
        let effort = if is_ramp { ((self.due_s - stretch.start_s) / stretch.seconds).clamp(0.0, 1.0) } else { 0.0 };
        let at_rest = self.scenario.patient.breaths_per_min;
        let hz = (at_rest + (PEAK_BREATHS_PER_MIN - at_rest).max(0.0) * effort * effort) / 60.0;
        self.phases[0] += TAU * (self.breathing_hz - hz) * self.due_s;
        self.breathing_hz = hz;
        Stretch { bpm: stretch.bpm + (self.scenario.peak_bpm - stretch.bpm) * effort, ..*stretch }.rr_s()
    }

    fn given_beat(&mut self, beats_s: &[f64]) -> Option<TrueBeat> {
        let time_s = beats_s.get(self.next_given).copied();
        self.next_given += 1;
        self.due_s = beats_s.get(self.next_given).copied().unwrap_or(f64::INFINITY);
        // QT follows the rate over several beats.
        let rr_s = (self.due_s - time_s?).clamp(0.2, 2.0);
        let adapted_s = self.adapted_rr_s.map_or(rr_s, |before| before + 0.1 * (rr_s - before));
        self.adapted_rr_s = Some(adapted_s);
        Some(self.sinus_beat(time_s?, adapted_s))
    }

    fn sinus_beat(&mut self, time_s: f64, rr_s: f64) -> TrueBeat {
        let patient = &self.scenario.patient;
        let shape = match self.scenario.own_beat.clone() {
            Some(beat) => {
                let speed = (beat.reach_s().iter().sum::<f64>() / rr_s).max(1.0);
                self.played.push(Played { beat, peak_s: time_s, speed });
                Shape::default()
            }
            None => Shape::narrow(patient, rr_s).after(Shape::atria(patient, rr_s, patient.pr_s, false)),
        };
        TrueBeat { time_s, class: BeatClass::Normal, waves: self.lay(time_s, shape) }
    }

    fn lay(&mut self, time_s: f64, mut shape: Shape) -> Waves {
        shape.lobes.iter_mut().for_each(|lobe| lobe.peak_s += time_s);
        self.lobes.append(&mut shape.lobes);
        shape.waves.map(|from_r_s| time_s + from_r_s)
    }

    /// Drops the waves that ended before `time_s`.
    pub fn forget(&mut self, time_s: f64) {
        self.lobes.retain(|lobe| lobe.end_s() > time_s);
        self.played.retain(|played| played.peak_s + played.beat.reach_s()[1] > time_s);
    }
}
