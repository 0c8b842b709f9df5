//! One beat in one lead, brought to a fixed grid so that beats can be compared.

use std::array::from_fn;

const STEP_S: f64 = 0.008;
/// Each point is a mean over about one period of mains hum.
const BOX_S: f64 = 0.018;
const SEEN_BEFORE_S: f64 = 0.38;
const SEEN_AFTER_S: f64 = 0.48;
/// A QRS is unreadable if much is missing this close to its peak.
const CORE_S: f64 = 0.08;
const SPIKE_STEP_S: f64 = 0.003;
/// The grid runs from 272 ms before the middle of the QRS to 384 ms after it.
const POINTS: usize = 82;
const MIDDLE: usize = 34;
const QRS: usize = 32;
const QRS_START: usize = MIDDLE - 14;
/// Shapes are compared at up to this many points to either side.
const SLACK: usize = 2;
pub const TRAITS: usize = 20;

/// The parts of a beat, each less its trend.
#[derive(Clone)]
pub struct Shape {
    qrs: [f32; QRS + 2 * SLACK],
    pub energy: f32,
    pub p: [f32; 24],
    /// The end of `p`, which the last T wave seldom reaches.
    pub late_p: [f32; 16],
    pub t: [f32; 32],
    /// What describes a shape alone, whatever its scale and polarity. The first is the logarithm of its width.
    pub traits: [f32; TRAITS],
}

/// Sums in eight lanes, which vectorises.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        sums = from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    (sums[0] + sums[4] + (sums[1] + sums[5])) + (sums[2] + sums[6] + (sums[3] + sums[7]))
}

pub fn correlation(a: &[f32], b: &[f32]) -> f32 {
    dot(a, b) / (dot(a, a).sqrt() * dot(b, b).sqrt()).max(f32::MIN_POSITIVE)
}

pub fn approach(values: &mut [f32], targets: &[f32], share: f32) {
    values.iter_mut().zip(targets).for_each(|(value, target)| *value += share * (target - *value));
}

fn detrended<const N: usize>(points: &[f32]) -> [f32; N] {
    let ramp: [f32; N] = from_fn(|i| i as f32 - (N - 1) as f32 / 2.0);
    let (mean, slope) = (dot(points, &[1.0 / N as f32; N]), dot(points, &ramp) / dot(&ramp, &ramp));
    from_fn(|i| points[i] - mean - slope * ramp[i])
}

fn largest(values: impl Iterator<Item = f32>) -> f32 {
    values.fold(0.0, |largest, value| if value.abs() > largest { value.abs() } else { largest })
}

/// The running sum of a lead around a beat, from which any mean is one subtraction.
pub struct Sampler {
    rate_hz: f64,
    sums: Vec<f64>,
    peak: f64,
}

impl Sampler {
    pub fn new(rate_hz: f64) -> Self {
        Self { rate_hz, sums: Vec::new(), peak: 0.0 }
    }

    /// `peak` is an index into `samples`. `None` if the QRS is flat or missing.
    pub fn shape(&mut self, samples: &[f32], peak: f64) -> Option<Shape> {
        self.load(samples, peak)?;
        let middle_s = self.middle_s();
        let points: [f32; POINTS] = self.means(middle_s - MIDDLE as f64 * STEP_S, STEP_S, BOX_S);
        let level: [f32; QRS] = detrended(&points[QRS_START..]);
        let mut qrs = [0.0; QRS + 2 * SLACK];
        for (i, value) in level.iter().enumerate() {
            qrs[SLACK + i] = value * ((i + 1).min(QRS - i) as f32 / 6.0).min(1.0);
        }
        let energy = dot(&qrs[SLACK..], &qrs[SLACK..]);
        let (p, late_p, t) = (detrended(&points), detrended(&points[10..]), detrended(&points[POINTS - 32..]));
        let mut shape = Shape { qrs, energy, p, late_p, t, traits: [0.0; TRAITS] };
        shape.traits = self.traits(&shape, &points, middle_s);
        (energy.is_normal() && shape.traits.iter().all(|value| value.is_finite())).then_some(shape)
    }

    fn load(&mut self, samples: &[f32], peak: f64) -> Option<()> {
        let index = |seconds: f64| ((peak + seconds * self.rate_hz).round() as usize).min(samples.len());
        let core = &samples[index(-CORE_S)..index(CORE_S)];
        if 4 * core.iter().filter(|sample| !sample.is_finite()).count() > core.len() {
            return None;
        }
        let seen = &samples[index(-SEEN_BEFORE_S)..index(SEEN_AFTER_S)];
        let offset = *seen.iter().find(|sample| sample.is_finite())?;
        let (mut held, mut sum) = (0.0, 0.0);
        self.peak = peak - index(-SEEN_BEFORE_S) as f64;
        self.sums.clear();
        self.sums.push(0.0);
        self.sums.extend(seen.iter().map(|&sample| {
            held = if sample.is_finite() { f64::from(sample - offset) } else { held };
            sum += held;
            sum
        }));
        Some(())
    }

    fn means<const N: usize>(&self, first_s: f64, step_s: f64, box_s: f64) -> [f32; N] {
        let (width, last) = ((box_s * self.rate_hz).max(1.0), self.sums.len() as i32 - 2);
        let sum_to = |at: f64| {
            let whole = (at as i32).clamp(0, last);
            let (low, high) = (self.sums[whole as usize], self.sums[whole as usize + 1]);
            low + (at - f64::from(whole)) * (high - low)
        };
        let (mut at, scale) = (self.peak + 0.5 + first_s * self.rate_hz - width / 2.0, width.recip());
        let mut means = [0.0; N];
        for mean in &mut means {
            *mean = ((sum_to(at + width) - sum_to(at)) * scale) as f32;
            at += step_s * self.rate_hz;
        }
        means
    }

    /// The centre of the QRS's slopes. Unlike its peak, that does not jump between R and S.
    fn middle_s(&self) -> f64 {
        let points: [f32; 33] = self.means(-16.0 * STEP_S, STEP_S, BOX_S);
        let power: [f32; 32] = from_fn(|i| (points[i + 1] - points[i]).powi(2));
        let places: [f32; 32] = from_fn(|i| i as f32 - 15.5);
        let refine = |middle: f32, _| {
            let weights: [f32; 32] = from_fn(|i| power[i] * (1.0 - ((places[i] - middle) / 15.0).powi(2)).max(0.0));
            dot(&weights, &places) / dot(&weights, &[1.0; 32]).max(f32::MIN_POSITIVE)
        };
        f64::from((0..2).fold(0.0, refine).clamp(-10.0, 10.0)) * STEP_S
    }

    fn traits(&self, shape: &Shape, points: &[f32; POINTS], middle_s: f64) -> [f32; TRAITS] {
        let qrs = &points[QRS_START..=QRS_START + QRS];
        let slopes: [f32; QRS] = from_fn(|i| qrs[i + 1] - qrs[i]);
        let bends: [f32; 24] = from_fn(|i| slopes[i + 3] - slopes[i + 2]);
        let sizes = slopes.map(f32::abs);
        let (power, path, steepest) = (dot(&slopes, &slopes), dot(&sizes, &[1.0; QRS]), largest(sizes.into_iter()));
        let height = largest(shape.qrs.into_iter());
        let sign = dot(&shape.centred().map(|value| (value / height).powi(3)), &[1.0; QRS]).clamp(-1.0, 1.0);
        let mean = |from: usize, to: usize| points[from..to].iter().sum::<f32>() / (to - from) as f32;
        let from_baseline = |from, to| sign * (mean(from, to) - mean(QRS_START, QRS_START + 4)) / height;
        let rough = |from: usize| {
            let bends: [f32; 16] = from_fn(|i| points[from + i] - 2.0 * points[from + i + 1] + points[from + i + 2]);
            dot(&bends, &bends)
        };
        let share = |part: f32| 0.5 * (part / shape.energy + 1e-4).ln();
        let fine: [f32; 44] = self.means(middle_s - 0.13, SPIKE_STEP_S, SPIKE_STEP_S);
        let spike = largest(fine.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]));
        let part = |from: usize, to: usize| sizes[from..to].iter().sum::<f32>() / path;
        [
            -share(power),
            0.5 * (power / dot(&bends, &bends)).ln(),
            (path * path / power).ln(),
            (steepest / height).ln(),
            (path / height).ln(),
            share(rough(4).min(rough(48))),
            share(dot(&shape.p, &shape.p)),
            share(dot(&shape.t, &shape.t)),
            (spike / steepest + 0.05).ln(),
            from_baseline(46, 54),
            from_baseline(54, 64),
            from_baseline(64, 76),
            sign.abs(),
            part(0, 5),
            part(5, 8),
            part(8, 11),
            part(11, 14),
            part(17, 20),
            part(20, 24),
            part(24, 32),
        ]
    }
}

impl Shape {
    fn centred(&self) -> [f32; QRS] {
        from_fn(|i| self.qrs[SLACK + i])
    }

    /// The product of two QRS complexes where they fit best, between the points of the grid too.
    pub fn overlap(&self, other: &Self) -> f32 {
        let own = &self.qrs[SLACK..SLACK + QRS];
        let products: [f32; 2 * SLACK + 1] = from_fn(|shift| dot(own, &other.qrs[shift..shift + QRS]));
        let best = (1..products.len()).fold(0, |best, i| if products[i] > products[best] { i } else { best });
        if best == 0 || best == 2 * SLACK {
            return products[best];
        }
        let (rise, fall) = (products[best] - products[best - 1], products[best] - products[best + 1]);
        products[best] + (rise - fall) * ((rise - fall) / (8.0 * (rise + fall)))
    }

    /// From 0 for the same QRS, through 1 for an unrelated one. Size counts, but less than form.
    pub fn distance(&self, other: &Self) -> f32 {
        let scale = 0.7 * self.energy.sqrt() * other.energy.sqrt() + 0.15 * (self.energy + other.energy);
        (1.0 - self.overlap(other) / scale).max(0.0)
    }

    pub fn approach(&mut self, other: &Self, share: f32) {
        approach(&mut self.qrs, &other.qrs, share);
        approach(&mut self.p, &other.p, share);
        approach(&mut self.late_p, &other.late_p, share);
        approach(&mut self.t, &other.t, share);
        approach(&mut self.traits, &other.traits, share);
        self.energy = dot(&self.qrs[SLACK..], &self.qrs[SLACK..]);
    }
}
