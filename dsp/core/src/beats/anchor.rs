//! What a lead's surest beats were like. It learns slowly and from nothing doubtful, so it outlasts minutes of noise.
//!
//! Shapes are taken from the curvature of the wave, in which a QRS stands out most from electrode motion.

use super::candidate::Candidate;
use super::templates::{self, CANDIDATE_AT, HALF_SHAPE, Match, STRETCH, Template};
use super::tracker::{approach, share};
use crate::features::feature_list;
use crate::simd::*;

const SURE_SCORE: f32 = 3.5;
const LEARNING: f32 = 0.04;
/// A beat less alike than this is of another kind, and changes the shape far more slowly.
const SAME_KIND: f32 = 0.5;
const OTHER_KIND_LEARNING: f32 = 0.008;
const CURVATURE_FEATURES: usize = 5;

feature_list! {
    pub struct AnchorFeatures {
        similarity: f32,
        correlation: f32,
        rival: f32,
        mean_similarity: f32,
        height_to_usual: f32,
        sharpness: f32,
        sharpness_to_usual: f32,
        sharpness_to_rejected: f32,
        rejected_to_usual: f32,
        intervals: f32,
        off_beat: f32,
        curvature: [f32; CURVATURE_FEATURES],
    }
}

#[derive(Clone, Default)]
pub struct Anchor {
    beats: u32,
    template: Template,
    last_tick: i64,
    /// The interval between two sure beats in a row.
    rr: f32,
    was_sure: bool,
    // Running means.
    height: f32,
    sharpness: f32,
    similarity: f32,
    rejected_sharpness: f32,
}

/// A candidate as the anchor sees it.
pub struct Sighting {
    tick: i64,
    height: f32,
    curvature: [f32; STRETCH],
    sharpness: f32,
    pub found: Match,
}

impl Anchor {
    #[inline(always)]
    pub fn sight<S: Simd>(&self, simd: S, candidate: &Candidate) -> Sighting {
        let &Candidate { tick, height, wide_stretch: wave, .. } = candidate;
        let mut curvature = [0.0; STRETCH];
        for at in (0..STRETCH).step_by(LANES) {
            store(load(simd, wave, at + 1) * 2.0 - load(simd, wave, at) - load(simd, wave, at + 2), &mut curvature, at);
        }
        let middle = &curvature[CANDIDATE_AT - 6..=CANDIDATE_AT + 6];
        let sharpness = dot(simd, middle, middle).sqrt();
        let [found] = templates::compare(simd, [&self.template], &curvature);
        Sighting { tick, height, curvature, sharpness, found }
    }

    #[inline(always)]
    pub fn describe(&self, sighting: &Sighting, polarity: f32) -> AnchorFeatures {
        let &Sighting { tick, height, sharpness, found, ref curvature } = sighting;
        let intervals = ((tick - self.last_tick) as f32 / self.rr.max(1.0)).min(6.5);
        let off_beat = (intervals - ((intervals + 0.5) as u8).max(1) as f32).abs();
        let upright = polarity / height;
        AnchorFeatures {
            similarity: found.similarity,
            correlation: found.correlation,
            rival: found.rival,
            mean_similarity: self.similarity,
            height_to_usual: share(height, self.height),
            sharpness: share(sharpness, height),
            sharpness_to_usual: share(sharpness, self.sharpness),
            sharpness_to_rejected: share(sharpness, self.rejected_sharpness),
            rejected_to_usual: share(self.rejected_sharpness, self.sharpness),
            intervals: share(intervals, 1.0),
            off_beat: share(off_beat, 0.15),
            curvature: std::array::from_fn(|i| {
                (curvature[CANDIDATE_AT + 1 - CURVATURE_FEATURES + 2 * i] * upright).clamp(-2.0, 2.0)
            }),
        }
    }

    /// `peak` is where in the stretch the candidate's R peak is.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, sighting: &Sighting, score: f32, peak: usize) {
        if score <= 0.0 {
            return approach(&mut self.rejected_sharpness, sighting.sharpness, 0.1);
        }
        let follows_sure = std::mem::replace(&mut self.was_sure, score > SURE_SCORE);
        if !self.was_sure {
            return;
        }
        self.beats = self.beats.saturating_add(1);
        let rate = (1.0 / self.beats as f32).max(LEARNING);
        if sighting.found.similarity > SAME_KIND {
            self.template.blend(simd, &sighting.curvature[sighting.found.lag..], rate);
        } else {
            let rate = (1.0 / (self.beats as f32).powi(2)).max(OTHER_KIND_LEARNING);
            self.template.blend(simd, &sighting.curvature[peak - HALF_SHAPE..], rate);
        }
        approach(&mut self.height, sighting.height, rate);
        approach(&mut self.sharpness, sighting.sharpness, rate);
        approach(&mut self.similarity, sighting.found.similarity, rate.max(0.1));
        if follows_sure {
            let interval = (sighting.tick - self.last_tick) as f32;
            let rr = if self.rr == 0.0 { interval } else { self.rr };
            self.rr = rr + 0.15 * (interval.clamp(0.6 * rr, 1.4 * rr) - rr);
        }
        self.last_tick = sighting.tick;
    }
}
