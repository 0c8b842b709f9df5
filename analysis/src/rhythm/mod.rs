//! Episodes of rhythm, from beats alone.

mod af;
mod ectopy;
mod rate;

use std::ops::Range;

use isoline_signal::{Beat, BeatClass, Condition, Episode, Waves};

use crate::rr::{self, Rr};
pub(crate) use rate::{FAST_RR_S, PAUSE_S, SLOW_RR_S, is_asystole};

/// `unreadable` are the stretches of noise and the gaps, in order and apart. The episodes are in order of their start.
pub fn episodes(beats: &[Beat], unreadable: &[Range<u64>], rate_hz: f64) -> Vec<Episode> {
    find(beats, &[], unreadable, rate_hz)
}

/// The same, where each beat has its `waves`. Without a waveform they are empty.
pub(crate) fn find(beats: &[Beat], waves: &[Waves], unreadable: &[Range<u64>], rate_hz: f64) -> Vec<Episode> {
    let intervals = rr::readable(beats, unreadable, rate_hz);
    let mut found = af::episodes(&intervals, rate_hz);
    found.retain(|af| waves.is_empty() || !has_p_waves(beats, waves, &af.samples));
    found.extend(ectopy::episodes(&intervals, &found));
    found.extend(rate::fast_and_slow(&intervals, rate_hz));
    found.extend(rate::pauses(&intervals));
    found.extend((1..beats.len()).filter_map(|next| rate::asystole(&beats[..next], &beats[next], unreadable, rate_hz)));
    found.sort_by_key(|episode| (episode.samples.start, episode.kind));
    found
}

/// Whether most normal beats in `samples` follow a P wave, which rules out AF however uneven they are. `waves` has one
/// for each beat.
pub fn has_p_waves(beats: &[Beat], waves: &[Waves], samples: &Range<u64>) -> bool {
    let index = |sample: u64| beats.partition_point(|beat| beat.sample() < sample);
    let normal = (index(samples.start)..index(samples.end)).filter(|&beat| beats[beat].class == BeatClass::Normal);
    2 * normal.clone().filter(|&beat| waves[beat].p_peak.is_some()).count() > normal.count()
}

/// The asystole that no beat has ended, where the signal has been searched for beats up to the sample `end`.
pub fn final_asystole(beats: &[Beat], unreadable: &[Range<u64>], end: u64, rate_hz: f64) -> Option<Episode> {
    let last = beats.last()?;
    rate::asystole(beats, &Beat { position: end as f64, after_gap: false, ..*last }, unreadable, rate_hz)
}

/// There must be an interval.
fn spanning(kind: Condition, intervals: &[Rr]) -> Episode {
    Episode { kind, samples: intervals[0].from.sample()..intervals[intervals.len() - 1].to.sample() }
}

fn duration_s(intervals: &[Rr]) -> f64 {
    intervals.iter().map(|rr| rr.seconds).sum()
}

/// Parted wherever more than `hole` samples lie between two intervals.
fn stretches<'a, 'b>(intervals: &'a [Rr<'b>], hole: f64) -> impl Iterator<Item = &'a [Rr<'b>]> {
    intervals.chunk_by(move |earlier, later| later.from.position - earlier.to.position <= hole)
}
