//! Sums and extremes of short runs, eight values at a time.
//!
//! Hot functions take a `simd` token, which stands for a set of instructions. `with_vectors!` picks it once, well above
//! the loops. A closure may lose that set, so it calls only functions marked `#[simd]`.
//!
//! Results can differ between sets in the last bits, and never between runs on one machine.

pub use fearless_simd::prelude::*;
use fearless_simd::{f32x4, i32x8, mask32x8};
pub use fearless_simd_macros::simd;
pub use isoline_signal::with_vectors;

pub const LANES: usize = 8;
pub type Vector<S> = fearless_simd::f32x8<S>;

#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f32], at: usize) -> Vector<S> {
    Vector::from_slice(simd, &values[at..at + LANES])
}

#[inline(always)]
pub fn store<S: Simd>(lanes: Vector<S>, values: &mut [f32], at: usize) {
    lanes.store_slice(&mut values[at..at + LANES]);
}

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Vector<S> {
    Vector::splat(simd, value)
}

/// 0, 1, 2 and so on.
#[inline(always)]
pub fn ramp<S: Simd>(simd: S) -> Vector<S> {
    Vector::from_fn(simd, |lane| lane as f32)
}

/// The sum of each of eight vectors, in one.
#[inline(always)]
pub fn totals<S: Simd>(v: [Vector<S>; LANES]) -> Vector<S> {
    #[inline(always)]
    fn halves<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
        mask32x8::from_bitmask(a.simd, 0b0000_1111).select(a, b) + a.slide::<4>(b)
    }
    #[inline(always)]
    fn quarters<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
        mask32x8::from_bitmask(a.simd, 0b0011_0011).select(a, b) + a.slide_within_blocks::<2>(b)
    }
    let early = quarters(halves(v[0], v[2]), halves(v[1], v[3]));
    let late = quarters(halves(v[4], v[6]), halves(v[5], v[7]));
    early.unzip_low(late) + early.unzip_high(late)
}

/// Of equally many values, at least eight.
#[simd]
#[inline]
pub fn dot<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let (b, mut sums) = (&b[..a.len()], splat(simd, 0.0));
    for chunk in 0..a.len() / LANES {
        sums = load(simd, a, chunk * LANES).mul_add(load(simd, b, chunk * LANES), sums);
    }
    if !a.len().is_multiple_of(LANES) {
        let (last, is_new) = (a.len() - LANES, ramp(simd).simd_ge((LANES - a.len() % LANES) as f32));
        sums = is_new.select(load(simd, a, last).mul_add(load(simd, b, last), sums), sums);
    }
    sums.reduce_sum()
}

/// Of a multiple of eight values.
#[simd]
#[inline]
pub fn sum<S: Simd>(simd: S, values: &[f32]) -> f32 {
    // Two chains of additions, so that one need not wait for the last.
    let (mut sums, mut others) = (splat(simd, 0.0), splat(simd, 0.0));
    for chunk in values.as_chunks().0 {
        (sums, others) = (others, sums + Vector::load_array_ref(simd, chunk));
    }
    (sums + others).reduce_sum()
}

/// The mean square of each run of eight values, for at least eight runs.
#[inline(always)]
pub fn block_energies<S: Simd, const BLOCKS: usize>(simd: S, values: &[f32]) -> [f32; BLOCKS] {
    let (values, mut energies) = (&values[..BLOCKS * LANES], [0.0; BLOCKS]);
    for group in 0..BLOCKS.div_ceil(LANES) {
        let (first, mut squares) = ((group * LANES).min(BLOCKS - LANES), [splat(simd, 0.0); LANES]);
        for (block, square) in (first..).zip(&mut squares) {
            *square = load(simd, values, block * LANES) * load(simd, values, block * LANES);
        }
        store(totals(squares) / LANES as f32, &mut energies, first);
    }
    energies
}

/// Of at least eight values, none of them NaN.
#[simd]
#[inline]
pub fn highest<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let mut highs = load(simd, values, values.len() - LANES);
    for chunk in values.as_chunks().0 {
        highs = highs.max(Vector::load_array_ref(simd, chunk));
    }
    highs.reduce_max()
}

/// The lowest and the highest value, passing over NaN.
#[simd]
#[inline]
pub fn extremes<S: Simd>(simd: S, values: &[f32]) -> [f32; 2] {
    let Some(last) = values.last_chunk() else {
        return values.iter().fold([f32::INFINITY, f32::NEG_INFINITY], |[low, high], &x| [low.min(x), high.max(x)]);
    };
    let (mut lows, mut highs) = (splat(simd, f32::INFINITY), splat(simd, f32::NEG_INFINITY));
    for chunk in values.as_chunks().0.iter().chain([last]) {
        let next = Vector::load_array_ref(simd, chunk);
        (lows, highs) = (next.simd_lt(lows).select(next, lows), next.simd_gt(highs).select(next, highs));
    }
    [lows.reduce_min(), highs.reduce_max()]
}

/// From the lowest to the highest value.
#[inline(always)]
pub fn peak_to_peak<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let [low, high] = extremes(simd, values);
    high - low
}

/// The values that sorting would put at these places, of a small multiple of eight. Counting takes no branch.
#[inline(always)]
pub fn ranked<S: Simd, const N: usize>(simd: S, values: &[f32], places: [usize; N]) -> [f32; N] {
    let mut best = [splat(simd, f32::MIN); N];
    for chunk in values.as_chunks().0 {
        let (own, mut lower) = (Vector::load_array_ref(simd, chunk), i32x8::splat(simd, 0));
        for other in values {
            lower -= own.simd_gt(*other).to_vector();
        }
        for (best, place) in best.iter_mut().zip(places) {
            *best = lower.simd_le(place as i32).select(own.max(*best), *best);
        }
    }
    let mut found = [0.0; N];
    for (found, best) in found.iter_mut().zip(best) {
        *found = best.reduce_max();
    }
    found
}

/// Of any number of values, how many pass a test.
#[inline(always)]
pub fn count(values: &[f32], test: impl Fn(f32) -> bool) -> u32 {
    let mut count = 0;
    for value in values {
        count += u32::from(test(*value));
    }
    count
}

/// The sums of ever more samples, less an offset, from which any mean is one subtraction.
#[derive(Default)]
pub struct RunningSum {
    /// The first is zero, and some spare ones follow the last.
    sums: Vec<f32>,
    len: usize,
}

impl RunningSum {
    pub fn with_room(samples: usize) -> Self {
        Self { sums: Vec::with_capacity(samples + LANES), len: 0 }
    }

    /// Gives the last sum. There must be two samples.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, samples: &[f32], offset: f32) -> f32 {
        self.len = samples.len();
        self.sums.resize(self.sums.len().max(self.len + LANES), 0.0);
        let ((chunks, rest), mut carried) = (samples.as_chunks(), splat(simd, 0.0));
        for (sums, chunk) in self.sums[1..].as_chunks_mut().0.iter_mut().zip(chunks) {
            let mut own = Vector::load_array_ref(simd, chunk) - offset;
            own += own.shift_elements_right::<1>(0.0);
            own += own.shift_elements_right::<2>(0.0);
            own += own.shift_elements_right::<4>(0.0);
            (carried + own).store_array(sums);
            carried += own[LANES - 1];
        }
        for (index, sample) in (chunks.len() * LANES..).zip(rest) {
            self.sums[index + 1] = self.sums[index] + (sample - offset);
        }
        self.sums[self.len]
    }

    /// For eight places: the sum before the sample there, that sample and the next, and how far past it the place is.
    /// Places beyond the last `spare` samples count from there.
    #[inline(always)]
    pub fn around<S: Simd>(&self, places: Vector<S>, spare: usize) -> [Vector<S>; 4] {
        let simd = places.simd;
        let whole = places.max(0.0).min((self.len - spare) as f32).floor();
        let (indices, last) = (whole.to_int::<i32x8<S>>().to_array(), self.sums.len() - 4);
        let mut pairs = [places; 4];
        for (pair, indices) in pairs.iter_mut().zip(indices.as_chunks::<2>().0) {
            let first = f32x4::from_slice(simd, &self.sums[(indices[0] as u32 as usize).min(last)..][..4]);
            *pair = first.combine(f32x4::from_slice(simd, &self.sums[(indices[1] as u32 as usize).min(last)..][..4]));
        }
        let ((even_a, odd_a), (even_b, odd_b)) = (pairs[0].deinterleave(pairs[1]), pairs[2].deinterleave(pairs[3]));
        let ((before, after), at) = (even_a.deinterleave(even_b), odd_a.unzip_low(odd_b));
        [before, at - before, after - at, places - whole]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_matches_its_plain_twin() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in LANES..70 {
            // Whole numbers, so that the order of additions does not matter.
            let [a, b] = [(); 2].map(|()| (0..len).map(|_| random.i8(..).into()).collect::<Vec<f32>>());
            let (whole, holed) = (&a[..len - len % LANES], [&[f32::NAN], &a[..], &[f32::NAN]].concat());
            let [low, high] = [f32::min, f32::max].map(|pick| a.iter().copied().reduce(pick).unwrap());
            with_vectors!(simd => {
                assert_eq!(dot(simd, &a, &b), a.iter().zip(&b).map(|(a, b)| a * b).sum::<f32>());
                assert_eq!(sum(simd, whole), whole.iter().sum::<f32>());
                assert_eq!(highest(simd, &a), high);
                assert_eq!(extremes(simd, &holed), [low, high]);
                assert_eq!(extremes(simd, &holed[..2]), [a[0]; 2]);
                let mut sorted = whole.to_vec();
                sorted.sort_by(f32::total_cmp);
                assert_eq!(ranked(simd, whole, [0, 3, 7]), [sorted[0], sorted[3], sorted[7]]);
                let runs = std::array::from_fn(|run| load(simd, &a, run.min(len - LANES)));
                assert_eq!(totals(runs).to_array(), runs.map(|run| run.to_array().iter().sum::<f32>()));

                let mut running = RunningSum::default();
                assert_eq!(running.fill(simd, &a, 1.0), a.iter().sum::<f32>() - len as f32);
                let at = len - 2;
                let found = running.around(splat(simd, at as f32 + 0.5), 2).map(|lanes| lanes[at % LANES]);
                assert_eq!(found, [a[..at].iter().sum::<f32>() - at as f32, a[at] - 1.0, a[at + 1] - 1.0, 0.5]);
            });
        }
    }
}
