//! Episodes of paced rhythm.

use isoline_signal::{Condition, Episode};

use super::Beats;

const FEWEST_BEATS: usize = 4;
/// An episode goes on through so many other beats in a row, such as fusions, but not through so long a time.
const MOST_OTHER_BEATS: usize = 2;
const LONGEST_HOLE_S: f64 = 5.0;

pub fn episodes(beats: &Beats, rate_hz: f64) -> Vec<Episode> {
    let paced: Vec<_> = (0..beats.beats.len()).filter(|index| beats.is_paced(*index)).collect();
    let is_near = |earlier: &usize, later: &usize| {
        later - earlier <= MOST_OTHER_BEATS + 1
            && beats.beats[*later].position - beats.beats[*earlier].position <= LONGEST_HOLE_S * rate_hz
    };
    let episode = |run: &[usize]| {
        let (first, last) = (run[0], run[run.len() - 1]);
        let samples = beats.beats[first].sample()..beats.beats[last].sample();
        (run.len() >= FEWEST_BEATS && 2 * run.len() > last - first + 1)
            .then_some(Episode { kind: Condition::Paced, samples })
    };
    paced.chunk_by(is_near).filter_map(episode).collect()
}
