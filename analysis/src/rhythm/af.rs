//! Episodes of atrial fibrillation, joined from the odds of each few intervals.

use isoline_dsp_core::af::{BLOCK, odds};
use isoline_signal::{Beat, BeatClass, Condition, Episode};

use super::{duration_s, spanning, stretches};
use crate::rr::Rr;

/// In log odds: the most that a block may count, and the price of a change of rhythm.
const LARGEST_ODDS: f32 = 4.0;
const SWITCH_COST: f32 = 6.0;
const FEWEST_INTERVALS: usize = 16;
const SHORTEST_S: f64 = 8.0;
/// An episode goes on through so much that is unreadable or ventricular.
const LONGEST_HOLE_S: f64 = 10.0;

pub fn episodes(intervals: &[Rr], rate_hz: f64) -> Vec<Episode> {
    // Supraventricular beats stay in: a classifier cannot tell them from the early beats of AF.
    let is_conducted = |beat: &Beat| !matches!(beat.class, BeatClass::Ventricular | BeatClass::Fusion);
    let conducted: Vec<_> =
        intervals.iter().filter(|rr| is_conducted(rr.from) && is_conducted(rr.to)).copied().collect();
    let mut found = Vec::new();
    for stretch in stretches(&conducted, LONGEST_HOLE_S * rate_hz).filter(|it| it.len() >= FEWEST_INTERVALS) {
        let mut start = 0;
        let lengths_s: Vec<_> = stretch.iter().map(|rr| rr.seconds).collect();
        for alike in likeliest_path(&odds(&lengths_s)).chunk_by(bool::eq) {
            let part = &stretch[start..stretch.len().min(start + alike.len() * BLOCK)];
            if alike[0] && part.len() >= FEWEST_INTERVALS && duration_s(part) >= SHORTEST_S {
                found.push(spanning(Condition::Af, part));
            }
            start += part.len();
        }
    }
    found
}

/// Viterbi's algorithm, which for two states needs only the lead of one over the other.
fn likeliest_path(odds: &[f32]) -> Vec<bool> {
    let advance = |lead: &mut f32, odds: &f32| {
        *lead = lead.clamp(-SWITCH_COST, SWITCH_COST) + odds.clamp(-LARGEST_ODDS, LARGEST_ODDS);
        Some(*lead)
    };
    let leads: Vec<_> = odds.iter().scan(0.0, advance).collect();
    let (mut path, mut needed) = (vec![false; leads.len()], 0.0);
    for (is_af, lead) in path.iter_mut().zip(leads).rev() {
        *is_af = lead > needed;
        needed = if *is_af { -SWITCH_COST } else { SWITCH_COST };
    }
    path
}
