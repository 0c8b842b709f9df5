//! What the atria do between one beat and the next: a P wave that repeats, flutter waves, or P waves with no QRS.
//!
//! Every sign is a ratio, so scale, offset and polarity do not matter.

mod block;
mod grid;
mod lead;
mod periodicity;

use isoline_signal::BeatClass;

use self::block::BlockFinder;
use self::grid::{CELL_S, Grid};
use self::lead::{AFTER, Lead, PWindow, SPAN};
use crate::excerpt::{Excerpt, Timing};
use crate::features::{FeatureList, feature_list};
use crate::observer::DescribedBeat;
use crate::simd::{Simd, with_vectors};

/// How much is seen before the earlier beat of an interval, and after the later one.
pub(crate) const SEEN_BEFORE_S: f64 = 0.8;
pub(crate) const SEEN_AFTER_S: f64 = 0.2;
/// From the onset of the QRS to the beat's time, until the waves have been marked, and the limits of it.
const USUAL_ONSET_S: f64 = 0.05;
const ONSET_LIMITS_S: [f64; 2] = [0.03, 0.13];
/// After a shorter interval than this share of the usual one, the P wave is ectopic or lies on the T wave.
const EARLY_SHARE: f64 = 0.9;
/// Flutter waves are looked for from this long after a beat, and over at most so long.
const QRS_END_S: f64 = 0.08;
const LONGEST_SEARCH_S: f64 = 1.1;
/// A true P wave keeps its distance from the R peak within this.
const SAME_PLACE_S: f64 = 0.016;

feature_list! {
    /// Each lies between −1 and 1, and all are zero for a beat without a waveform.
    pub(crate) struct Signs {
        known: f32,
        /// Zero for one lead, and nearly one for many.
        leads: f32,
        /// In the lead whose P wave repeats best.
        clearest: PWindow,
        mean_slope_repeat: f32,
        /// Whether the beat is not early, and `slope_repeat` if it is not.
        on_time: f32,
        on_time_repeat: f32,
        /// Whether a P wave was marked, and whether at the same place as in the beat before.
        marked: f32,
        marked_in_place: f32,
        /// How well the signal between the beats repeats at the rate of flutter, in the best lead and in all.
        periodicity: f32,
        mean_periodicity: f32,
        period: f32,
    }
}

/// The evidence of the atria before one beat. The default is no evidence, as for a beat without a waveform.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AtrialEvidence {
    // A byte for each, since two weeks have over a million beats.
    signs: [i8; Signs::COUNT],
    p_repeat: i8,
    blocked_p: i8,
    resets_pr: bool,
    wandering_p: i8,
}

const FULL_SCALE: f32 = i8::MAX as f32;

fn packed(sign: f32) -> i8 {
    (sign.clamp(-1.0, 1.0) * FULL_SCALE) as i8
}

fn unpacked(sign: i8) -> f32 {
    f32::from(sign) * FULL_SCALE.recip()
}

impl AtrialEvidence {
    pub fn is_known(&self) -> bool {
        self.signs[0] != 0
    }

    /// The correlation of what comes before the QRS with the same in earlier beats, in the clearest lead.
    pub fn p_repeat(&self) -> f32 {
        unpacked(self.p_repeat)
    }

    /// From 0 to 1, how well a wave midway between this beat's P wave and the last beat's matches them.
    pub fn blocked_p(&self) -> f32 {
        unpacked(self.blocked_p)
    }

    /// Whether the interval is a pause after which PR is shorter, as at the end of a Wenckebach cycle.
    pub fn resets_pr(&self) -> bool {
        self.resets_pr
    }

    /// From 0 to 1, how well a clear wave in this interval matches one that had another place in the last interval.
    pub fn wandering_p(&self) -> f32 {
        unpacked(self.wandering_p)
    }
}

impl FeatureList for AtrialEvidence {
    const COUNT: usize = Signs::COUNT;

    fn describe(name: &str, out: &mut String) {
        Signs::describe(name, out);
    }

    #[inline(always)]
    fn write(&self, out: &mut [f32]) {
        out.copy_from_slice(&self.signs.map(unpacked));
    }

    fn read(values: &[f32]) -> Self {
        Self { signs: std::array::from_fn(|index| packed(values[index])), ..Self::default() }
    }
}

/// Takes each beat in turn, and compares it with those before.
#[derive(Default)]
pub(crate) struct AtrialReader {
    grid: Grid,
    leads: Vec<Lead>,
    blocks: BlockFinder,
    usual_rr_s: Mean,
    usual_onset_s: Mean,
    /// From the last beat's P peak to its R peak, in samples.
    last_p_place: Option<f64>,
}

/// A running mean that gives its first values equal weight.
#[derive(Default)]
struct Mean {
    value: Option<f64>,
    count: f64,
}

impl Mean {
    const MEMORY: f64 = 8.0;

    fn add(&mut self, new: f64) {
        self.count = Self::MEMORY.min(self.count + 1.0);
        self.value = Some(self.value.map_or(new, |old| old + (new - old) / self.count));
    }
}

impl AtrialReader {
    /// `around` reaches [`SEEN_BEFORE_S`] beyond the interval before the beat. A lead that is not to be read is empty.
    pub fn read(&mut self, around: &Excerpt, described: &DescribedBeat, timing: Timing) -> AtrialEvidence {
        with_vectors!(simd => {
            let mut evidence = AtrialEvidence::default();
            if let Some(signs) = self.signs(simd, around, described, timing) {
                evidence.signs = signs.to_array().map(packed);
                evidence.p_repeat = packed(signs.clearest.slope_repeat);
            }
            let found = self.blocks.search(simd, &mut self.grid, around, described, timing);
            evidence.blocked_p = packed(found.blocked);
            evidence.resets_pr = found.resets_pr;
            evidence.wandering_p = packed(found.wandering);
            evidence
        })
    }

    #[inline(always)]
    fn signs<S: Simd>(&mut self, simd: S, around: &Excerpt, beat: &DescribedBeat, timing: Timing) -> Option<Signs> {
        if matches!(beat.beat.class, BeatClass::Ventricular | BeatClass::Fusion) {
            return None;
        }
        let is_early =
            timing.rr_before_s.zip(self.usual_rr_s.value).is_some_and(|(rr, usual)| rr < EARLY_SHARE * usual);
        if let Some(rr_s) = timing.rr_before_s {
            self.usual_rr_s.add(rr_s);
        }
        if let Some(onset) = beat.waves.qrs_on {
            let [shortest_s, longest_s] = ONSET_LIMITS_S;
            self.usual_onset_s.add(((timing.position - onset) / around.rate_hz).clamp(shortest_s, longest_s));
        }
        let cells = |seconds: f64| (seconds / CELL_S + 0.5) as usize;
        let onset = cells(self.usual_onset_s.value.unwrap_or(USUAL_ONSET_S)) + Grid::BLUR;
        let between = cells(timing.rr_before_s.map_or(0.0, |rr_s| (rr_s - QRS_END_S).min(LONGEST_SEARCH_S)));
        let p_place = beat.waves.p_peak.map(|peak| timing.position - peak);
        let last_p_place = std::mem::replace(&mut self.last_p_place, p_place);
        let is_in_place =
            p_place.zip(last_p_place).is_some_and(|(a, b)| (a - b).abs() <= SAME_PLACE_S * around.rate_hz);

        self.leads.resize_with(around.leads.len(), Lead::default);
        let (mut count, mut repeats, mut periodicities) = (0.0, 0.0, 0.0);
        let mut clearest: Option<(f32, PWindow)> = None;
        let mut most_periodic = periodicity::Peak { height: -1.0, period: 0.0 };
        for (lead, samples) in self.leads.iter_mut().zip(&around.leads) {
            let peak = timing.position - around.first as f64;
            let before = between.max(SPAN - AFTER);
            let Some(cut) = self.grid.cut(simd, samples, around.rate_hz, peak, before, AFTER) else { continue };
            let Some(near) = cut.last_chunk() else { continue };
            let periodic = lead.periodicity.add(simd, cut.get(before - between..before - onset).unwrap_or_default());
            if let Some(repeat) = lead.follow_repeat(simd, near, onset, is_early) {
                count += 1.0;
                repeats += repeat;
                periodicities += periodic.height;
                if periodic.height > most_periodic.height {
                    most_periodic = periodic;
                }
                if clearest.is_none_or(|(clarity, _)| lead.clarity > clarity) {
                    clearest = Some((lead.clarity, lead.p_window(simd, near, onset, repeat)));
                }
            }
            lead.remember(near, is_early);
        }
        let (_, clearest) = clearest?;
        let on_time = f32::from(!is_early);
        Some(Signs {
            known: 1.0,
            leads: 1.0 - 1.0 / count,
            clearest,
            mean_slope_repeat: repeats / count,
            on_time,
            on_time_repeat: on_time * clearest.slope_repeat,
            marked: f32::from(p_place.is_some()),
            marked_in_place: f32::from(is_in_place),
            periodicity: most_periodic.height,
            mean_periodicity: periodicities / count,
            period: most_periodic.period,
        })
    }
}
