//! How a beat's intervals compare with those before it. All are logarithms, so a difference is a ratio.

use std::f32::consts::LN_2;

use crate::excerpt::Timing;
use crate::features::feature_list;

const KEPT: usize = 32;
const LONG_MEMORY_BEATS: f32 = 400.0;
/// An interval within this share of the usual one, in a rhythm whose steps are typically no larger, is on time.
const ON_TIME: f32 = 0.06;

feature_list! {
    pub struct PaceFeatures {
        before: f32,
        lacks_before: f32,
        lacks_after: f32,
        inexperience: f32,
        after_to_before: f32,
        after_to_usual: f32,
        before_to_usual: f32,
        before_to_local: f32,
        before_to_last: [f32; 3],
        before_to_quantiles: [f32; 4],
        before_to_long_mean: f32,
        /// Three quantiles of the steps from one interval to the next, and one of those to the next but one.
        irregularity: [f32; 4],
        step_after: f32,
        step_before: f32,
        /// The shares of the recent intervals that are near the one before and the one after.
        commonness: [f32; 2],
        /// The steps from the usual interval, from the last one and to the next, beside the usual step.
        surprises: [f32; 3],
        /// How far the two intervals together are from one usual interval, as a false beat leaves them, and from two.
        pair_to_usual: [f32; 2],
    }
}

/// The newest values, in order of arrival and of size.
#[derive(Default)]
pub struct Recent<const N: usize> {
    newest_first: Vec<f32>,
    sorted: Vec<f32>,
}

impl<const N: usize> Recent<N> {
    pub fn push(&mut self, value: f32) {
        if let Some(oldest) = self.newest_first.get(N - 1).copied() {
            self.newest_first.pop();
            self.sorted.remove(self.sorted.partition_point(|other| other.total_cmp(&oldest).is_lt()));
        }
        self.newest_first.insert(0, value);
        self.sorted.insert(self.sorted.partition_point(|other| other.total_cmp(&value).is_lt()), value);
    }

    pub fn quantile(&self, share: f32) -> Option<f32> {
        self.sorted.get((share * self.sorted.len() as f32) as usize).copied()
    }
}

#[derive(Default)]
pub struct Pace {
    many: Recent<KEPT>,
    few: Recent<8>,
    /// From each interval to the next, and to the next but one, which is small in bigeminy too.
    changes: Recent<24>,
    second_changes: Recent<16>,
    long_mean: f32,
    count: f32,
}

pub struct Beat {
    /// The usual interval stands in for one that is absent.
    pub before: f32,
    pub after: f32,
    /// Negative for an early beat.
    pub lateness: f32,
    /// Its interval is among the longest, as that of a sinus beat is among ectopic ones.
    pub is_unhurried: bool,
    /// The median of the last few intervals.
    pub usual: f32,
    pub is_on_time: bool,
    pub features: PaceFeatures,
}

impl Pace {
    pub fn next(&mut self, timing: Timing) -> Beat {
        let log = |rr_s: Option<f64>| rr_s.map(|rr_s| (rr_s as f32).ln()).filter(|log| log.is_finite());
        let (known_before, known_after) = (log(timing.rr_before_s), log(timing.rr_after_s));
        let usual = self.few.quantile(0.5).or(known_before).or(known_after).unwrap_or(-0.2);
        let (before, after) = (known_before.unwrap_or(usual), known_after.unwrap_or(usual));
        let past = |back: usize| self.many.newest_first.get(back).copied().unwrap_or(usual);
        let quantile = |share| self.many.quantile(share).unwrap_or(usual);
        let spread = |value: Option<f32>| (value.unwrap_or(0.03) + 0.005).ln();
        let near = |to: f32| {
            let near = self.many.sorted.iter().filter(|other| (*other - to).abs() < 0.06).count();
            (near as f32 + 0.5) / (self.many.sorted.len() as f32 + 1.0)
        };
        let local = (0..6).map(past).sum::<f32>() / 6.0;
        let surprise = |change: f32| (change / (self.changes.quantile(0.4).unwrap_or(0.03) + 0.015)).asinh();
        let pair = (before.exp() + after.exp()).ln() - usual;
        let [low_step, usual_step, high_step] = [0.2, 0.5, 0.8].map(|share| self.changes.quantile(share));
        let features = PaceFeatures {
            before,
            lacks_before: f32::from(known_before.is_none()),
            lacks_after: f32::from(known_after.is_none()),
            inexperience: (self.count + 1.0).sqrt().recip(),
            after_to_before: after - before,
            after_to_usual: after - usual,
            before_to_usual: before - usual,
            before_to_local: before - local,
            before_to_last: [0, 1, 2].map(|back| before - past(back)),
            before_to_quantiles: [0.15, 0.5, 0.75, 0.92].map(|share| before - quantile(share)),
            before_to_long_mean: if self.count > 0.0 { before - self.long_mean } else { 0.0 },
            irregularity: [low_step, usual_step, high_step, self.second_changes.quantile(0.4)].map(spread),
            step_after: spread(Some((after - before).abs())),
            step_before: spread(Some((before - past(0)).abs())),
            commonness: [before, after].map(near),
            surprises: [before - usual, before - past(0), after - before].map(surprise),
            pair_to_usual: [pair, pair - LN_2].map(|off| spread(Some(off.abs()))),
        };
        let beat = Beat {
            before,
            after,
            lateness: before - local,
            is_unhurried: before > quantile(0.92) - 0.2,
            usual,
            is_on_time: before > usual - ON_TIME
                && after < before + 2.0 * ON_TIME
                && usual_step.is_none_or(|step| step < ON_TIME),
            features,
        };
        if known_before.is_some() {
            let (change, second_change) = ((before - past(0)).abs(), (before - past(1)).abs());
            if self.count > 0.0 {
                self.changes.push(change);
                self.second_changes.push(second_change);
            }
            self.many.push(before);
            self.few.push(before);
            self.count = (self.count + 1.0).min(LONG_MEMORY_BEATS);
            self.long_mean += (before - self.long_mean) / self.count;
        }
        beat
    }
}
