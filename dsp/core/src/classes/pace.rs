//! How a beat's intervals compare with those before it. All are logarithms, so a difference is a ratio.

use crate::excerpt::Timing;

const KEPT: usize = 32;
const LONG_MEMORY_BEATS: f32 = 400.0;
pub const FEATURES: usize = 26;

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
    pub features: [f32; FEATURES],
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
        let features = [
            before,
            f32::from(known_before.is_none()),
            f32::from(known_after.is_none()),
            (self.count + 1.0).sqrt().recip(),
            after - before,
            before - usual,
            before - local,
            before - past(0),
            before - past(1),
            before - past(2),
            before - quantile(0.15),
            before - quantile(0.5),
            before - quantile(0.75),
            before - quantile(0.92),
            if self.count > 0.0 { before - self.long_mean } else { 0.0 },
            spread(self.changes.quantile(0.2)),
            spread(self.changes.quantile(0.5)),
            spread(self.changes.quantile(0.8)),
            spread(self.second_changes.quantile(0.4)),
            spread(Some((after - before).abs())),
            spread(Some((before - past(0)).abs())),
            near(before),
            near(after),
            surprise(before - usual),
            surprise(before - past(0)),
            surprise(after - before),
        ];
        let beat =
            Beat { before, after, lateness: before - local, is_unhurried: before > quantile(0.92) - 0.2, features };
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
