//! Which beats count, and which intervals between them are usable.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, stretches};

use super::Timeline;
use super::spans::Claim;

/// In noise, a time is trusted among so many intervals in a row whose longest is within this factor of the shortest.
/// A false or a missed beat would part them by more.
const STEADY_INTERVALS: usize = 5;
const STEADY_SPREAD: f64 = 1.15;
/// So much VT without a beat means that the detector missed some.
const MISSED_IN_VT_S: f64 = 1.0;

impl Timeline {
    /// The found beat with this index as the timeline has it, or `None` if it does not count. Its `after_gap` is set
    /// where the interval before it is not usable.
    pub(super) fn counted(&self, index: usize) -> Option<Beat> {
        let found = self.table.beats[index];
        if !self.counts(&found) {
            return None;
        }
        let is_in_vt = self.lies_in(Claim::Vt, &found) && !self.has_given_class(&found);
        let class = if is_in_vt { BeatClass::Ventricular } else { found.class };
        Some(Beat { position: found.position, class, after_gap: !self.ends_usable_interval(index) })
    }

    fn lies_in(&self, claim: Claim, beat: &Beat) -> bool {
        self.claims.touch(claim, &(beat.sample()..beat.sample() + 1))
    }

    /// What the detector finds in fibrillation and asystole are no heartbeats. A person's word stands even there.
    fn counts(&self, beat: &Beat) -> bool {
        let is_arrested = self.lies_in(Claim::Vf, beat) || self.lies_in(Claim::Asystole, beat);
        !self.lies_in(Claim::Marked, beat) && (!is_arrested || self.is_vouched(beat))
    }

    /// Whether a person gave the beat its class, which no rhythm overrules.
    pub(super) fn has_given_class(&self, beat: &Beat) -> bool {
        self.is_vouched(beat) || self.is_relabelled(beat)
    }

    fn is_vouched(&self, beat: &Beat) -> bool {
        self.vouched.binary_search_by(|position| position.total_cmp(&beat.position)).is_ok()
    }

    fn is_relabelled(&self, beat: &Beat) -> bool {
        self.relabelled.binary_search_by(|position| position.total_cmp(&beat.position)).is_ok()
    }

    fn ends_usable_interval(&self, index: usize) -> bool {
        let beats = &self.table.beats;
        let Some(before) = beats[..index].iter().rposition(|beat| self.counts(beat)) else { return false };
        let samples = beats[before].sample()..beats[index].sample() + 1;
        let is_broken = beats[before + 1..=index].iter().any(|beat| beat.after_gap)
            || [Claim::LinkLost, Claim::LeadOff, Claim::Missing, Claim::Marked, Claim::Vf]
                .into_iter()
                .any(|claim| self.claims.touch(claim, &samples));
        if is_broken || self.is_vouched(&beats[before]) && self.is_vouched(&beats[index]) {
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
