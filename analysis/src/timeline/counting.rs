//! Which beats count, and which intervals between them are usable.

use std::ops::Range;

use isoline_dsp_core::observer::DescribedBeat;
use isoline_signal::{Beat, BeatClass, stretches};

use super::Timeline;
use super::spans::Claim;
use crate::rr::median;

/// In noise, a time is trusted among so many intervals in a row whose longest is within this factor of the shortest.
/// A false or a missed beat would part them by more.
const STEADY_INTERVALS: usize = 5;
const STEADY_SPREAD: f64 = 1.15;
/// A beat is on time if the intervals to either side are within this share of the median of those around it.
const ON_TIME: f64 = 0.08;
const ON_TIME_REACH_BEATS: usize = 5;
/// What the detector finds this close to a lead that is off is the step of its coming off or back.
const STEP_S: f64 = 0.1;
/// So much VT without a beat means that the detector missed some.
const MISSED_IN_VT_S: f64 = 1.0;

/// A beat whose class was withheld has no group, or it would be a paced one.
pub(super) fn with_verdict(found: DescribedBeat, beat: Beat) -> DescribedBeat {
    let is_withheld = beat.class == BeatClass::Unknown && found.beat.class != BeatClass::Unknown;
    DescribedBeat { beat, group: found.group.filter(|_| !is_withheld), ..found }
}

impl Timeline {
    /// The found beat with this index as the timeline has it, or `None` if it does not count. Its `after_gap` is set
    /// where the interval before it is not usable.
    pub(super) fn counted(&self, index: usize) -> Option<Beat> {
        let found = self.table.beats[index];
        if !self.counts(&found) {
            return None;
        }
        let class = match found.class {
            class if self.has_given_class(&found) => class,
            _ if self.lies_in(Claim::Vt, &found) => BeatClass::Ventricular,
            _ if self.lies_in(Claim::Noise, &found) => self.class_in_noise(index),
            class => class,
        };
        Some(Beat { position: found.position, class, after_gap: !self.ends_usable_interval(index) })
    }

    /// The same, with its group and waves.
    pub(super) fn counted_described(&self, index: usize) -> Option<DescribedBeat> {
        Some(with_verdict(self.table.get(index), self.counted(index)?))
    }

    /// In noise a shape says little. A beat that keeps the rhythm is normal, and of the others nothing can be told.
    fn class_in_noise(&self, index: usize) -> BeatClass {
        let beats = &self.table.beats;
        let around = &beats[index.saturating_sub(ON_TIME_REACH_BEATS + 1)..beats.len().min(index + 2)];
        let mut lengths: Vec<_> = around.windows(2).map(|pair| pair[1].position - pair[0].position).collect();
        let Some(&[before, after]) = lengths.last_chunk() else { return BeatClass::Unknown };
        let usual = median(&mut lengths);
        let is_on_time = [before, after].iter().all(|length| (length / usual - 1.0).abs() < ON_TIME);
        let is_paced = self.table.get(index).is_paced();
        let is_in_run =
            around[around.len().saturating_sub(3)..].iter().all(|beat| beat.class == BeatClass::Ventricular);
        if is_on_time && !is_paced && !is_in_run { BeatClass::Normal } else { BeatClass::Unknown }
    }

    fn lies_in(&self, claim: Claim, beat: &Beat) -> bool {
        self.claims.touch(claim, &(beat.sample()..beat.sample() + 1))
    }

    /// What the detector finds in fibrillation, asystole or a loose lead are no heartbeats. A person's word stands even
    /// there.
    pub fn counts(&self, beat: &Beat) -> bool {
        let is_false = self.lies_in(Claim::Vf, beat)
            || self.lies_in(Claim::Asystole, beat)
            || [Claim::LeadOff, Claim::Hum].into_iter().any(|claim| self.is_made_by(claim, beat));
        !self.lies_in(Claim::Marked, beat) && (!is_false || self.is_vouched(beat))
    }

    /// Whether a loose lead explains the beat. Its first and last second may hold true beats, so there a given one stands.
    fn is_made_by(&self, fault: Claim, beat: &Beat) -> bool {
        let around =
            |seconds| beat.sample().saturating_sub(self.samples(seconds))..beat.sample() + self.samples(seconds) + 1;
        let is_deep_inside = || {
            let around = around(1.0);
            stretches::shared(self.claims.of(fault), &around) == around.end - around.start
        };
        !self.claims.of(fault).is_empty()
            && self.claims.touch(fault, &around(STEP_S))
            && (!self.has_given_class(beat) || is_deep_inside())
    }

    fn is_vouched(&self, beat: &Beat) -> bool {
        self.vouched.binary_search_by(|position| position.total_cmp(&beat.position)).is_ok()
    }

    /// Whether a person or a file gave the beat its class, which no rhythm overrules.
    pub(super) fn has_given_class(&self, beat: &Beat) -> bool {
        self.is_vouched(beat) || self.relabelled.binary_search_by(|it| it.total_cmp(&beat.position)).is_ok()
    }

    fn ends_usable_interval(&self, index: usize) -> bool {
        let beats = &self.table.beats;
        let Some(before) = beats[..index].iter().rposition(|beat| self.counts(beat)) else { return false };
        let samples = beats[before].sample()..beats[index].sample() + 1;
        let is_broken = beats[before + 1..=index].iter().any(|beat| beat.after_gap)
            || [Claim::LinkLost, Claim::LeadOff, Claim::Hum, Claim::Missing, Claim::Marked, Claim::Vf]
                .into_iter()
                .any(|claim| self.claims.touch(claim, &samples));
        // Whoever could tell the classes of two beats could also see that there was none between them.
        let is_labelled = |beat: &Beat| self.has_given_class(beat) && beat.class != BeatClass::Unknown;
        if is_broken || is_labelled(&beats[before]) && is_labelled(&beats[index]) {
            return !is_broken;
        }
        let is_noisy = self.claims.touch(Claim::Noise, &samples) && !self.claims.touch(Claim::Asystole, &samples);
        !self.hides_vt_beats(&samples) && (!is_noisy || self.keeps_time(index))
    }

    fn hides_vt_beats(&self, samples: &Range<u64>) -> bool {
        stretches::shared(self.claims.of(Claim::Vt), samples) as f64 >= MISSED_IN_VT_S * self.rate_hz
    }

    /// Under load the shape of a beat is often lost in movement while its time is exact.
    fn keeps_time(&self, index: usize) -> bool {
        let beats = &self.table.beats;
        let around = &beats[index.saturating_sub(STEADY_INTERVALS)..beats.len().min(index + STEADY_INTERVALS)];
        around.windows(STEADY_INTERVALS + 1).any(|run| {
            let lengths = run.windows(2).map(|pair| pair[1].position - pair[0].position);
            let shortest = lengths.clone().fold(f64::MAX, f64::min);
            lengths.fold(0.0, f64::max) <= STEADY_SPREAD * shortest && run[1..].iter().all(|beat| !beat.after_gap)
        })
    }
}
