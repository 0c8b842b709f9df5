//! Fibrillation and asystole, from the waveform of the main leads.

use isoline_signal::{Condition, Quality};

use super::fibrillation::Chances;
use crate::analyser::GradedSecond;
use crate::excerpt::LeadFacts;

/// The chance of a ventricular rhythm is averaged over so many seconds, and must pass these to start and to go on.
const SECONDS: usize = 4;
const RAISE: f32 = 0.75;
const HOLD: f32 = 0.3;
/// How long fibrillation has typically lasted when that average passes.
pub const ONSET_LAG_S: f64 = 3.0;
/// What a lead of pure noise loses of its vote.
const NOISE_DISTRUST: f32 = 0.8;
/// Finer waves are asystole: in millivolts, or else as a share of the QRS.
const FINEST_VF: f32 = 0.1;
/// Shares of the usual QRS: the most that a still baseline moves, and the largest beat that is only its noise.
const STILL_SHARE: f32 = 0.6;
const FALSE_BEAT_SHARE: f32 = 0.2;
/// A baseline that moves by this share in most moments has more on it than P waves.
const RESTLESS_SHARE: f32 = 0.33;
/// An electrode that comes off takes the baseline with it. In usual QRS sizes, for a live and a constant signal.
const FARTHEST_BASELINE: f32 = 2.0;
const FARTHEST_CONSTANT: f32 = 0.5;
/// The weight of each good second in what is usual.
const LEARNING: f32 = 0.2;

/// One second of a lead that has its samples.
#[derive(Clone, Copy, Debug, Default)]
pub struct Glimpse {
    pub chances: Chances,
    pub level: f32,
    pub swing: f32,
    /// In the band of the QRS.
    pub sharp_swing: f32,
    /// The typical swing of a moment, hum included.
    pub motion: f32,
}

pub struct Signs {
    /// VF or VT.
    pub ventricular: Option<Condition>,
    /// Every attached lead that had beats is quiet.
    pub is_still: bool,
    /// No main lead is attached.
    pub is_detached: bool,
}

pub struct Arrest {
    main: Vec<usize>,
    calibrated: Vec<bool>,
    /// Each lead's good seconds with beats.
    usual: Vec<Option<Glimpse>>,
    recent: [Chances; SECONDS],
    ventricular: Option<Condition>,
}

impl Arrest {
    pub fn new(facts: &[LeadFacts], main: &[usize]) -> Self {
        let calibrated = facts.iter().map(|lead| lead.calibrated).collect();
        Self {
            main: main.into(),
            calibrated,
            usual: vec![None; facts.len()],
            recent: Default::default(),
            ventricular: None,
        }
    }

    /// Whether the lead lies where its baseline did while it had beats.
    pub fn is_at_rest(&self, lead: usize, now: Option<Glimpse>) -> bool {
        now.zip(self.usual[lead]).is_some_and(|(now, usual)| {
            let farthest = if now.swing == 0.0 { FARTHEST_CONSTANT } else { FARTHEST_BASELINE };
            (now.level - usual.level).abs() < farthest * usual.swing
        })
    }

    fn fused(&self, glimpses: &[Option<Glimpse>]) -> Chances {
        let (mut sum, mut votes) = (Chances::default(), f32::MIN_POSITIVE);
        for (lead, now) in self.main.iter().filter_map(|&lead| Some((lead, glimpses[lead]?))) {
            let scale = if self.calibrated[lead] { 1.0 } else { self.usual[lead].map_or(0.0, |usual| usual.swing) };
            if now.swing > FINEST_VF * scale {
                let trust = 1.0 - NOISE_DISTRUST * now.chances.noise;
                sum.vt += trust * now.chances.vt;
                sum.vf += trust * now.chances.vf;
                votes += trust;
            }
        }
        Chances { noise: 0.0, vt: sum.vt / votes, vf: sum.vf / votes }
    }

    pub fn judge(&mut self, second: &GradedSecond, glimpses: &[Option<Glimpse>], has_beats: bool) -> Signs {
        let now = self.fused(glimpses);
        self.recent.rotate_left(1);
        self.recent[SECONDS - 1] = now;
        let (vt, vf) = self.recent.iter().fold((0.0, 0.0), |(vt, vf), it| (vt + it.vt, vf + it.vf));
        let needed = if self.ventricular.is_some() { HOLD } else { RAISE };
        let is_vf = vf > vt || self.ventricular == Some(Condition::Vf);
        self.ventricular =
            (vt + vf > needed * SECONDS as f32).then_some(if is_vf { Condition::Vf } else { Condition::Vt });
        let is_suspect = now.vt + now.vf > 0.5;

        let is_attached = |&lead: &usize| second.leads[lead] != Quality::Off || self.is_at_rest(lead, glimpses[lead]);
        let is_quiet = |lead: usize| {
            let is_small = glimpses[lead].zip(self.usual[lead]).is_some_and(|(now, usual)| match second.leads[lead] {
                Quality::Clipped => false,
                // Slow flutter can pass for a good signal and give no beats, but it never rests, and is as sharp as they were.
                Quality::Good => {
                    !has_beats
                        && (now.motion < RESTLESS_SHARE * usual.swing
                            || now.sharp_swing < STILL_SHARE * usual.sharp_swing)
                }
                _ if has_beats => {
                    now.sharp_swing < FALSE_BEAT_SHARE * usual.sharp_swing && now.motion < STILL_SHARE * usual.swing
                }
                _ => now.sharp_swing < STILL_SHARE * usual.sharp_swing && now.motion < STILL_SHARE * usual.swing,
            });
            is_small && self.is_at_rest(lead, glimpses[lead])
        };
        let attached = self.main.iter().copied().filter(is_attached);
        let mut witnesses = attached.clone().filter(|&lead| self.usual[lead].is_some()).peekable();
        let is_still = witnesses.peek().is_some() && witnesses.all(is_quiet) && !is_suspect;
        let has_drifted = |lead: usize| {
            !has_beats
                && second.leads[lead] == Quality::Good
                && self.usual[lead].is_some()
                && !self.is_at_rest(lead, glimpses[lead])
        };
        let is_detached = attached.clone().all(has_drifted) && !is_suspect;
        if has_beats && !is_suspect {
            self.learn(second, glimpses);
        }
        Signs { ventricular: self.ventricular, is_still, is_detached }
    }

    fn learn(&mut self, second: &GradedSecond, glimpses: &[Option<Glimpse>]) {
        for ((usual, now), quality) in self.usual.iter_mut().zip(glimpses).zip(&second.leads) {
            let (Some(now), Quality::Good) = (now, quality) else { continue };
            let usual = usual.get_or_insert(*now);
            usual.level += LEARNING * (now.level - usual.level);
            usual.swing += LEARNING * (now.swing - usual.swing);
            usual.sharp_swing += LEARNING * (now.sharp_swing - usual.sharp_swing);
        }
    }
}
