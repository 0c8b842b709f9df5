//! What one lead has shown of this patient, and a beat's features in that light.
//!
//! No feature depends on an earlier verdict, so one wrong class cannot lead to the next.

use super::pace::{self, PaceFeatures, Recent};
use super::shape::{Shape, Traits, approach, correlation};
use crate::features::{FeatureList, feature_list};
use crate::simd::*;

feature_list! {
    /// Distances and sizes are logarithms. The normal kind is the patient's usual beat, and the own kind this beat's.
    pub struct Features {
        pace: PaceFeatures,
        traits: Traits,
        normal_form: [f32; 5],
        form_to_normal: [f32; 5],
        distance_to_normal: [f32; 3],
        sharp_distance_to_normal: [f32; 2],
        sharp_size_to_normal: f32,
        distance_to_nearest: f32,
        distance_to_commonest: f32,
        distance_to_last: f32,
        own_kind_to_normal: f32,
        last_two_to_normal: [f32; 2],
        scatter: f32,
        size_to_normal: [f32; 2],
        t_to_normal: [f32; 2],
        /// How far the stretches before and after the QRS are from the normal kind's, and how far they usually are.
        side_misfits: [f32; 2],
        usual_side_misfits: [f32; 2],
        own_kind_share: f32,
        normal_kind_share: f32,
        own_habits: [f32; 4],
        normal_habits: [f32; 3],
        own_width_to_normal: f32,
        own_traits: [f32; 2],
        /// The P wave beside that of sinus beats, of the last beat and of the own kind.
        p_similarities: [f32; 3],
        late_p_similarities: [f32; 2],
        p_sizes: [f32; 2],
        usual_p_similarities: [f32; 3],
        sinus_p_size: f32,
        /// The interval before the beat, and both together, beside the usual one between normal beats.
        intervals_to_normal: [f32; 2],
    }
}

pub const FEATURES: usize = Features::COUNT;
const KINDS: usize = 8;
const SAME_KIND: f32 = 0.07;
const KEPT_EACH_BEAT: f32 = 0.995;
const SHAPE_MEMORY_BEATS: f32 = 16.0;
const NOISE_MEMORY_BEATS: f32 = 6.0;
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
        self.weight.ln() - 2.5 * self.shape.traits.width() + 3.0 * lateness.min(0.05) - pause.max(0.0) + p_similarity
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
    /// Means over all beats of the side misfits, and over normal ones of the sharp distance.
    usual_side_misfits: [f32; 2],
    usual_sharp_distance: f32,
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
            kinds: vec![Kind { shape: *shape, weight: 0.01, habits: [0.0; 4] }],
            last: *shape,
            last_kind: 0,
            last_distances: [0.0; 2],
            sinus: *shape,
            sinus_count: 0.0,
            usual: [0.5, 0.5, 0.5, -4.0],
            usual_side_misfits: [-2.5; 2],
            usual_sharp_distance: -3.5,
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
        let misfit = |a: &[f32], b: &[f32]| {
            let energy = dot(simd, a, a) + dot(simd, b, b) - 2.0 * dot(simd, a, b);
            0.5 * (energy.max(0.0) / normal.shape.energy + 1e-4).ln()
        };
        let side_misfits = [misfit(&shape.p, &normal.shape.p), misfit(&shape.t, &normal.shape.t)];
        let (sharp, sharp_normal) = (shape.sharpened(simd), normal.shape.sharpened(simd));
        let sharp_distance = log(sharp.distance(simd, &sharp_normal));
        let size_to_normal = 0.5 * (shape.energy / normal.shape.energy).ln();
        let features = Features {
            pace: beat.features,
            traits: shape.traits,
            normal_form: normal.shape.traits.qrs_form,
            form_to_normal: std::array::from_fn(|i| shape.traits.qrs_form[i] - normal.shape.traits.qrs_form[i]),
            distance_to_normal: [log(distance), distance.sqrt(), log(distance) - self.usual[3]],
            sharp_distance_to_normal: [sharp_distance, sharp_distance - self.usual_sharp_distance],
            sharp_size_to_normal: 0.5 * (sharp.energy / sharp_normal.energy).ln(),
            distance_to_nearest: log(distances[nearest]),
            distance_to_commonest: log(distances[commonest]),
            distance_to_last: log(shape.distance(simd, &self.last)),
            own_kind_to_normal: log(own_shape.distance(simd, &normal.shape)),
            last_two_to_normal: self.last_distances.map(log),
            scatter: log(self.scatter),
            size_to_normal: [size_to_normal, size_to_normal.abs()],
            t_to_normal: [correlation(simd, &shape.t, &normal.shape.t), size(&shape.t, &normal.shape.t)],
            side_misfits,
            usual_side_misfits: self.usual_side_misfits,
            own_kind_share: ((own_weight + 0.3) / (total + 0.3)).ln(),
            normal_kind_share: normal.weight / total,
            own_habits,
            normal_habits: [normal.habits[0], normal.habits[2], normal.habits[3]],
            own_width_to_normal: own_shape.traits.width() - normal.shape.traits.width(),
            own_traits: [own_shape.traits.pacing_spike, own_shape.traits.width()],
            p_similarities: [p_to_sinus, p_to_last, p_to_own],
            late_p_similarities: [
                correlation(simd, &shape.late_p, &self.sinus.late_p),
                correlation(simd, &shape.late_p, &normal.shape.late_p),
            ],
            p_sizes: [size(&shape.p, &self.sinus.p), size(&shape.late_p, &self.sinus.late_p)],
            usual_p_similarities: [self.usual[0], self.usual[1], self.usual[2]],
            sinus_p_size: 0.5 * (dot(simd, &self.sinus.p, &self.sinus.p) / self.sinus.energy + 1e-4).ln(),
            intervals_to_normal: [
                beat.before - normal_interval,
                (beat.before.exp() + beat.after.exp()).ln() - normal_interval,
            ],
        };

        self.count += 1.0;
        self.scatter += (distances[nearest].min(0.3) - self.scatter) / self.count.min(SHAPE_MEMORY_BEATS);
        approach(
            &mut self.usual_side_misfits,
            &side_misfits.map(|it| it.min(1.0)),
            (self.count + 1.0).min(NOISE_MEMORY_BEATS).recip(),
        );
        let like_normal = 2.0 * SAME_KIND + self.scatter;
        if distance < like_normal {
            let share = (self.count + 1.0).min(SHAPE_MEMORY_BEATS).recip();
            approach(&mut self.usual[1..], &[p_to_sinus, p_to_last, log(distance)], share);
            self.usual_sharp_distance += share * (sharp_distance.min(0.0) - self.usual_sharp_distance);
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
        (self.last, self.last_distances) = (*shape, [distance, self.last_distances[0]]);
        features.to_array().map(|value| if value.is_nan() { 0.0 } else { value.clamp(-8.0, 8.0) })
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
        self.kinds.push(Kind { shape: *shape, weight: 1.0, habits });
        self.kinds.len() - 1
    }
}
