//! One beat in one lead, brought to a fixed grid so that beats can be compared.

use std::array::from_fn;

use crate::beats::front_end::bridged;
use crate::beats::glitches;
use crate::features::{FeatureList, feature_list};
use crate::simd::*;

const STEP_S: f64 = 0.008;
/// Each point is a mean over about one period of mains hum.
const BOX_S: f64 = 0.018;
const SEEN_BEFORE_S: f64 = 0.38;
const SEEN_AFTER_S: f64 = 0.48;
/// A QRS is unreadable if much is missing this close to its peak.
const CORE_S: f64 = 0.08;
/// A single sample of so many times a beat's size is a glitch. A smaller one may be a pacing spike, which tells the class.
const WILD_SIZE: f32 = 3.0;
const SPIKE_STEP_S: f64 = 0.003;
/// The grid runs from 272 ms before the middle of the QRS to 384 ms after it.
const POINTS: usize = 82;
const MIDDLE: usize = 34;
const QRS: usize = 32;
const QRS_START: usize = MIDDLE - 14;
/// Shapes are compared at up to this many points to either side.
const SLACK: usize = 2;
const TRAITS: usize = Traits::COUNT;

feature_list! {
    /// What describes a shape alone, whatever its scale and polarity. Most are logarithms.
    pub struct Traits {
        /// The width of the QRS by its slopes and by its bends, the length of its path, its steepness and its notches.
        qrs_form: [f32; 5],
        noise: f32,
        p_size: f32,
        t_size: f32,
        pacing_spike: f32,
        /// The level from the end of the QRS into the T wave, in the direction of the QRS.
        st_levels: [f32; 3],
        one_sidedness: f32,
        /// How the path of the QRS is shared out over time.
        path_shares: [f32; 7],
    }
}

/// The parts of a beat, each less its trend.
#[derive(Clone, Copy)]
pub struct Shape {
    qrs: [f32; QRS + 2 * SLACK],
    pub energy: f32,
    pub p: [f32; 24],
    /// The end of `p`, which the last T wave seldom reaches.
    pub late_p: [f32; 16],
    pub t: [f32; 32],
    pub traits: Traits,
}

#[simd]
pub fn correlation<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    dot(simd, a, b) / (dot(simd, a, a).sqrt() * dot(simd, b, b).sqrt()).max(f32::MIN_POSITIVE)
}

#[inline(always)]
pub fn approach(values: &mut [f32], targets: &[f32], share: f32) {
    values.iter_mut().zip(targets).for_each(|(value, target)| *value += share * (target - *value));
}

#[inline(always)]
fn detrended<S: Simd, const N: usize>(simd: S, points: &[f32]) -> [f32; N] {
    let (points, ramp): (_, [f32; N]) = (&points[..N], from_fn(|i| i as f32 - (N - 1) as f32 / 2.0));
    let (mean, slope) = (sum(simd, points) / N as f32, dot(simd, points, &ramp) / dot(simd, &ramp, &ramp));
    from_fn(|i| points[i] - mean - slope * ramp[i])
}

#[inline(always)]
fn largest<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let [low, high] = extremes(simd, values);
    high.max(-low)
}

/// Takes means of a lead around a beat.
pub struct Sampler {
    mended: Vec<f32>,
    last_size: f32,
    rate_hz: f64,
    running: RunningSum,
    peak: f64,
}

impl Sampler {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, mended: Vec::new(), last_size: 0.0, running: RunningSum::default(), peak: 0.0 }
    }

    /// `peak` is an index into `samples`. `None` if the QRS is flat or missing.
    #[simd]
    pub fn shape<S: Simd>(&mut self, simd: S, samples: &[f32], peak: f64) -> Option<Shape> {
        self.load(simd, samples, peak)?;
        let middle_s = self.middle_s(simd);
        let points: [f32; POINTS] = self.means(simd, middle_s - MIDDLE as f64 * STEP_S, STEP_S, BOX_S);
        let level: [f32; QRS] = detrended(simd, &points[QRS_START..]);
        let mut qrs = [0.0; QRS + 2 * SLACK];
        for (i, value) in level.iter().enumerate() {
            qrs[SLACK + i] = value * ((i + 1).min(QRS - i) as f32 / 6.0).min(1.0);
        }
        let energy = dot(simd, &qrs, &qrs);
        let (p, late_p, t) =
            (detrended(simd, &points), detrended(simd, &points[10..]), detrended(simd, &points[POINTS - 32..]));
        let mut shape = Shape { qrs, energy, p, late_p, t, traits: Traits::from_array([0.0; TRAITS]) };
        shape.traits = self.traits(simd, &shape, &points, middle_s);
        (energy.is_normal() && shape.traits.to_array::<TRAITS>().iter().all(|value| value.is_finite())).then_some(shape)
    }

    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, samples: &[f32], peak: f64) -> Option<()> {
        let index = |seconds: f64| ((peak + seconds * self.rate_hz).round() as usize).min(samples.len());
        let (core, seen) =
            (&samples[index(-CORE_S)..index(CORE_S)], &samples[index(-SEEN_BEFORE_S)..index(SEEN_AFTER_S)]);
        if 4 * count(core, |sample| !sample.is_finite()) as usize > core.len() {
            return None;
        }
        self.peak = peak - index(-SEEN_BEFORE_S) as f64;
        // Only a beat that is much larger than the last one is searched for a glitch.
        let size = peak_to_peak(simd, seen);
        let is_wild = size > 2.0 * self.last_size && self.rate_hz >= glitches::MIN_RATE_HZ && {
            self.mended.clear();
            self.mended.extend_from_slice(seen);
            glitches::mend(simd, &mut self.mended);
            size > WILD_SIZE * peak_to_peak(simd, &self.mended)
        };
        self.last_size = if is_wild { 0.0 } else { size };
        let seen = if is_wild { &self.mended } else { seen };
        let offset = *seen.iter().find(|sample| sample.is_finite())?;
        if !self.running.fill(simd, seen, offset).is_finite() {
            self.running.fill(simd, &bridged(seen, offset).collect::<Vec<_>>(), offset);
        }
        Some(())
    }

    #[inline(always)]
    fn means<S: Simd, const N: usize>(&self, simd: S, first_s: f64, step_s: f64, box_s: f64) -> [f32; N] {
        let width = (box_s * self.rate_hz).max(1.0);
        let first = (self.peak + 0.5 + first_s * self.rate_hz - width / 2.0) as f32;
        let mut means = [0.0; N];
        for group in 0..N.div_ceil(LANES) {
            let at = (group * LANES).min(N - LANES);
            let starts = (ramp(simd) + at as f32).mul_add((step_s * self.rate_hz) as f32, first);
            let [before, level, _, part] = self.running.around(starts, 1);
            let [before_end, end_level, _, end_part] = self.running.around(starts + width as f32, 1);
            let total = (before_end - before) + (end_part * end_level - part * level);
            store(total * width.recip() as f32, &mut means, at);
        }
        means
    }

    /// The centre of the QRS's slopes. Unlike its peak, that does not jump between R and S.
    #[simd]
    fn middle_s<S: Simd>(&self, simd: S) -> f64 {
        let points: [f32; 33] = self.means(simd, -16.0 * STEP_S, STEP_S, BOX_S);
        let power: [f32; 32] = from_fn(|i| (points[i + 1] - points[i]).powi(2));
        let places: [f32; 32] = from_fn(|i| i as f32 - 15.5);
        let refine = |middle: f32, _| {
            let weights: [f32; 32] = from_fn(|i| power[i] * (1.0 - ((places[i] - middle) / 15.0).powi(2)).max(0.0));
            dot(simd, &weights, &places) / sum(simd, &weights).max(f32::MIN_POSITIVE)
        };
        f64::from((0..2).fold(0.0, refine).clamp(-10.0, 10.0)) * STEP_S
    }

    #[simd]
    fn traits<S: Simd>(&self, simd: S, shape: &Shape, points: &[f32; POINTS], middle_s: f64) -> Traits {
        let qrs = &points[QRS_START..=QRS_START + QRS];
        let slopes: [f32; QRS] = from_fn(|i| qrs[i + 1] - qrs[i]);
        let bends: [f32; 24] = from_fn(|i| slopes[i + 3] - slopes[i + 2]);
        let sizes = slopes.map(f32::abs);
        let (power, path, steepest) = (dot(simd, &slopes, &slopes), sum(simd, &sizes), largest(simd, &sizes));
        let height = largest(simd, &shape.qrs);
        let sign = sum(simd, &from_fn::<_, QRS, _>(|i| (shape.qrs[SLACK + i] / height).powi(3))).clamp(-1.0, 1.0);
        let mean = |from: usize, to: usize| points[from..to].iter().sum::<f32>() / (to - from) as f32;
        let from_baseline = |from, to| sign * (mean(from, to) - mean(QRS_START, QRS_START + 4)) / height;
        let rough = |from: usize| {
            let bends: [f32; 16] = from_fn(|i| points[from + i] - 2.0 * points[from + i + 1] + points[from + i + 2]);
            dot(simd, &bends, &bends)
        };
        let share = |part: f32| 0.5 * (part / shape.energy + 1e-4).ln();
        let fine: [f32; 44] = self.means(simd, middle_s - 0.13, SPIKE_STEP_S, SPIKE_STEP_S);
        let spike = largest(simd, &from_fn::<_, 42, _>(|i| fine[i] - 2.0 * fine[i + 1] + fine[i + 2]));
        let part = |from: usize, to: usize| sizes[from..to].iter().sum::<f32>() / path;
        Traits {
            qrs_form: [
                -share(power),
                0.5 * (power / dot(simd, &bends, &bends)).ln(),
                (path * path / power).ln(),
                (steepest / height).ln(),
                (path / height).ln(),
            ],
            noise: share(rough(4).min(rough(48))),
            p_size: share(dot(simd, &shape.p, &shape.p)),
            t_size: share(dot(simd, &shape.t, &shape.t)),
            pacing_spike: (spike / steepest + 0.05).ln(),
            st_levels: [from_baseline(46, 54), from_baseline(54, 64), from_baseline(64, 76)],
            one_sidedness: sign.abs(),
            path_shares: [part(0, 5), part(5, 8), part(8, 11), part(11, 14), part(17, 20), part(20, 24), part(24, 32)],
        }
    }
}

impl Traits {
    /// The logarithm of the width of the QRS.
    pub fn width(&self) -> f32 {
        self.qrs_form[0]
    }
}

impl Shape {
    /// The product of two QRS complexes where they fit best, between the points of the grid too.
    #[inline(always)]
    fn overlap<S: Simd>(&self, simd: S, other: &Self) -> f32 {
        let own = &self.qrs[SLACK..SLACK + QRS];
        let mut sums = [splat(simd, 0.0); LANES];
        for (shift, sum) in sums[..=2 * SLACK].iter_mut().enumerate() {
            for at in (0..QRS).step_by(LANES) {
                *sum = load(simd, own, at).mul_add(load(simd, &other.qrs, shift + at), *sum);
            }
        }
        let products = ramp(simd).simd_le((2 * SLACK) as f32).select(totals(sums), splat(simd, f32::MIN));
        let best = (products.simd_eq(products.reduce_max()).to_bitmask().trailing_zeros() as usize).min(2 * SLACK);
        if best == 0 || best == 2 * SLACK {
            return products[best];
        }
        let (rise, fall) = (products[best] - products[best - 1], products[best] - products[best + 1]);
        products[best] + (rise - fall) * ((rise - fall) / (8.0 * (rise + fall)))
    }

    /// From 0 for the same QRS, through 1 for an unrelated one. Size counts, but less than form.
    #[simd]
    pub fn distance<S: Simd>(&self, simd: S, other: &Self) -> f32 {
        let scale = 0.7 * self.energy.sqrt() * other.energy.sqrt() + 0.15 * (self.energy + other.energy);
        (1.0 - self.overlap(simd, other) / scale).max(0.0)
    }

    /// The same complex by its slopes, which slow artefacts change far less.
    #[simd]
    pub fn sharpened<S: Simd>(&self, simd: S) -> Self {
        let qrs = from_fn(|i| if (SLACK..SLACK + QRS).contains(&i) { self.qrs[i + 1] - self.qrs[i - 1] } else { 0.0 });
        Self { qrs, energy: dot(simd, &qrs, &qrs), ..*self }
    }

    #[simd]
    pub fn approach<S: Simd>(&mut self, simd: S, other: &Self, share: f32) {
        approach(&mut self.qrs, &other.qrs, share);
        approach(&mut self.p, &other.p, share);
        approach(&mut self.late_p, &other.late_p, share);
        approach(&mut self.t, &other.t, share);
        let mut traits: [f32; TRAITS] = self.traits.to_array();
        approach(&mut traits, &other.traits.to_array::<TRAITS>(), share);
        self.traits = Traits::from_array(traits);
        self.energy = dot(simd, &self.qrs, &self.qrs);
    }
}
