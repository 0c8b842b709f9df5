//! What one lead has shown of this patient, and a beat's features in that light.
//!
//! No feature depends on an earlier verdict, so one wrong class cannot lead to the next.

use super::pace::{self, Recent};
use super::shape::{Shape, TRAITS, approach, correlation};
use crate::simd::*;

pub const FEATURES: usize = pace::FEATURES + TRAITS + 2 * COMPARED_TRAITS + 37;
const COMPARED_TRAITS: usize = 5;
const KINDS: usize = 8;
const SAME_KIND: f32 = 0.07;
const KEPT_EACH_BEAT: f32 = 0.995;
const SHAPE_MEMORY_BEATS: f32 = 16.0;
const SINUS_MEMORY_BEATS: f32 = 48.0;

/// Beats of one shape.
#[derive(Clone)]
struct Kind {
    shape: Shape,
    /// Their number, fading with time.
    weight: f32,
    /// Means of: lateness, the next interval over the last, similarity of the P wave, and following the same kind.
    habits: [f32; 4],
}

impl Kind {
    /// Normal beats are common, narrow and on time. None of the three is enough alone.
    fn normality(&self) -> f32 {
        let [lateness, pause, p_similarity, _] = self.habits;
        self.weight.ln() - 2.5 * self.shape.traits[0] + 3.0 * lateness.min(0.05) - pause.max(0.0) + p_similarity
    }
}

struct Memory {
    kinds: Vec<Kind>,
    last: Shape,
    last_kind: usize,
    /// Of the last two beats, from the normal kind.
    last_distances: [f32; 2],
    /// The mean of the normal beats that were not early.
    sinus: Shape,
    sinus_count: f32,
    /// Means over normal beats of: P similarity to `sinus` when unhurried, and always; the same to the last beat; and
    /// the logarithm of the distance.
    usual: [f32; 4],
    /// The mean distance to the nearest kind, which is large in a noisy lead.
    scatter: f32,
    normal_intervals: Recent<12>,
    count: f32,
}

#[derive(Default)]
pub struct Lead(Option<Memory>);

fn log(distance: f32) -> f32 {
    (distance + 0.003).ln()
}

impl Lead {
    /// How far to trust this lead beside others.
    pub fn trust(&self) -> f32 {
        self.0.as_ref().map_or(0.0, |memory| (memory.scatter + 0.02).recip())
    }

    pub fn features<S: Simd>(&mut self, simd: S, shape: &Shape, beat: &pace::Beat) -> [f32; FEATURES] {
        self.0.get_or_insert_with(|| Memory::new(shape)).next(simd, shape, beat)
    }
}

impl Memory {
    fn new(shape: &Shape) -> Self {
        Self {
            kinds: vec![Kind { shape: shape.clone(), weight: 0.01, habits: [0.0; 4] }],
            last: shape.clone(),
            last_kind: 0,
            last_distances: [0.0; 2],
            sinus: shape.clone(),
            sinus_count: 0.0,
            usual: [0.5, 0.5, 0.5, -4.0],
            scatter: 0.0,
            normal_intervals: Recent::default(),
            count: 0.0,
        }
    }

    fn best(&self, score: impl Fn(usize, &Kind) -> f32) -> usize {
        let scores = self.kinds.iter().enumerate().map(|(index, kind)| (index, score(index, kind)));
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
    }

    #[simd]
    fn next<S: Simd>(&mut self, simd: S, shape: &Shape, beat: &pace::Beat) -> [f32; FEATURES] {
        let distances: [f32; KINDS] =
            std::array::from_fn(|index| self.kinds.get(index).map_or(2.0, |kind| shape.distance(simd, &kind.shape)));
        // A common kind wins a near tie, so that twins die out.
        let nearest = self.best(|index, kind| -(distances[index] + 0.02) * (1.0 + 2.0 / (kind.weight + 2.0).sqrt()));
        let (normal_index, commonest) = (self.best(|_, kind| kind.normality()), self.best(|_, kind| kind.weight));
        let (normal, distance) = (&self.kinds[normal_index], distances[normal_index]);
        let is_known = distances[nearest] < SAME_KIND + self.scatter.min(0.1);
        let own_shape = if is_known { &self.kinds[nearest].shape } else { shape };
        let (p_to_sinus, p_to_last) =
            (correlation(simd, &shape.p, &self.sinus.p), correlation(simd, &shape.p, &self.last.p));
        let p_to_own = if is_known { correlation(simd, &shape.p, &own_shape.p) } else { 0.0 };
        let habits =
            [beat.lateness, beat.after - beat.before, p_to_own, f32::from(is_known && nearest == self.last_kind)];
        let (own_weight, own_habits) =
            if is_known { (self.kinds[nearest].weight, self.kinds[nearest].habits) } else { (0.0, habits) };
        let total: f32 = self.kinds.iter().map(|kind| kind.weight).sum();
        let normal_interval = self.normal_intervals.quantile(0.5).unwrap_or(beat.before - beat.lateness);
        let size = |a: &[f32], b: &[f32]| 0.5 * (dot(simd, a, a) / dot(simd, b, b)).ln().clamp(-5.0, 5.0);
        let relative = [
            log(distance),
            distance.sqrt(),
            log(distance) - self.usual[3],
            log(distances[nearest]),
            log(distances[commonest]),
            log(shape.distance(simd, &self.last)),
            log(own_shape.distance(simd, &normal.shape)),
            log(self.last_distances[0]),
            log(self.last_distances[1]),
            log(self.scatter),
            0.5 * (shape.energy / normal.shape.energy).ln(),
            0.5 * (shape.energy / normal.shape.energy).ln().abs(),
            correlation(simd, &shape.t, &normal.shape.t),
            size(&shape.t, &normal.shape.t),
            ((own_weight + 0.3) / (total + 0.3)).ln(),
            normal.weight / total,
            own_habits[0],
            own_habits[1],
            own_habits[2],
            own_habits[3],
            normal.habits[0],
            normal.habits[2],
            own_shape.traits[0] - normal.shape.traits[0],
            own_shape.traits[8],
            p_to_sinus,
            p_to_last,
            p_to_own,
            correlation(simd, &shape.late_p, &self.sinus.late_p),
            correlation(simd, &shape.late_p, &normal.shape.late_p),
            size(&shape.p, &self.sinus.p),
            size(&shape.late_p, &self.sinus.late_p),
            self.usual[0],
            self.usual[1],
            self.usual[2],
            0.5 * (dot(simd, &self.sinus.p, &self.sinus.p) / self.sinus.energy + 1e-4).ln(),
            beat.before - normal_interval,
            (beat.before.exp() + beat.after.exp()).ln() - normal_interval,
        ];
        let normal_traits = &normal.shape.traits[..COMPARED_TRAITS];
        let differences: [f32; COMPARED_TRAITS] = std::array::from_fn(|i| shape.traits[i] - normal_traits[i]);
        let (mut features, mut filled) = ([0.0; FEATURES], 0);
        for part in [&beat.features[..], &shape.traits, normal_traits, &differences, &relative] {
            features[filled..filled + part.len()].copy_from_slice(part);
            filled += part.len();
        }

        self.count += 1.0;
        self.scatter += (distances[nearest].min(0.3) - self.scatter) / self.count.min(SHAPE_MEMORY_BEATS);
        let like_normal = 2.0 * SAME_KIND + self.scatter;
        if distance < like_normal {
            let share = (self.count + 1.0).min(SHAPE_MEMORY_BEATS).recip();
            approach(&mut self.usual[1..], &[p_to_sinus, p_to_last, log(distance)], share);
            if self.last_distances[0] < like_normal {
                self.normal_intervals.push(beat.before);
            }
            if beat.is_unhurried {
                self.sinus_count += 1.0;
                self.sinus.approach(simd, shape, self.sinus_count.min(SINUS_MEMORY_BEATS).recip());
                approach(&mut self.usual[..1], &[p_to_sinus], share);
            }
        }
        self.last_kind = if is_known { self.join(simd, nearest, shape, habits) } else { self.found(shape, habits) };
        self.kinds.iter_mut().for_each(|kind| kind.weight = (kind.weight * KEPT_EACH_BEAT).max(1e-3));
        (self.last, self.last_distances) = (shape.clone(), [distance, self.last_distances[0]]);
        features.map(|value| if value.is_nan() { 0.0 } else { value.clamp(-8.0, 8.0) })
    }

    fn join<S: Simd>(&mut self, simd: S, index: usize, shape: &Shape, habits: [f32; 4]) -> usize {
        let kind = &mut self.kinds[index];
        kind.weight += 1.0;
        kind.shape.approach(simd, shape, kind.weight.min(SHAPE_MEMORY_BEATS).recip());
        approach(&mut kind.habits, &habits, kind.weight.min(SHAPE_MEMORY_BEATS).recip());
        index
    }

    fn found(&mut self, shape: &Shape, habits: [f32; 4]) -> usize {
        if self.kinds.len() == KINDS {
            self.kinds.swap_remove(self.best(|_, kind| -kind.weight));
        }
        self.kinds.push(Kind { shape: shape.clone(), weight: 1.0, habits });
        self.kinds.len() - 1
    }
}
