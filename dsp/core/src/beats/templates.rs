//! The running shapes of a lead's two commonest kinds of beat, and how well a stretch of wave matches them.

use crate::simd::*;

/// A shape reaches this many ticks to either side of its peak.
pub const HALF_SHAPE: usize = 8;
const SHAPE: usize = 2 * HALF_SHAPE + 1;
/// A shape is tried at this many consecutive ticks.
const LAGS: usize = 32;
/// The first lags belong to the candidate, which is at their middle; the rest to rivals after it.
const OWN_LAGS: usize = 15;
/// The stretch that is matched, and where in it the candidate is.
pub const STRETCH: usize = LAGS + SHAPE - 1;
pub const CANDIDATE_AT: usize = OWN_LAGS / 2 + HALF_SHAPE;
const SAME_KIND: f32 = 0.7;
const SHAPE_LEARNING: f32 = 0.15;
const SHARE_LEARNING: f32 = 0.06;

#[derive(Clone, Copy, Default)]
pub struct Template {
    shape: [f32; SHAPE],
    energy: f32,
    /// Of recent beats.
    pub share: f32,
}

#[derive(Clone, Copy, Default)]
pub struct Match {
    /// 1 for the same shape and size.
    pub similarity: f32,
    /// 1 for the same shape at any size.
    pub correlation: f32,
    /// The best similarity shortly after the candidate.
    pub rival: f32,
    pub lag: usize,
}

#[simd]
pub fn compare<S: Simd, const N: usize>(simd: S, templates: [&Template; N], stretch: &[f32; STRETCH]) -> [Match; N] {
    const PARTS: usize = LAGS / LANES;
    // At each lag: the energy of the wave under a shape, and its product with each template.
    let (mut energies, mut products) = ([splat(simd, f32::MIN_POSITIVE); PARTS], [[splat(simd, 0.0); PARTS]; N]);
    for tap in 0..SHAPE {
        for part in 0..PARTS {
            let wave = load(simd, stretch, tap + part * LANES);
            energies[part] = wave.mul_add(wave, energies[part]);
            for (products, template) in products.iter_mut().zip(templates) {
                products[part] = wave.mul_add(template.shape[tap], products[part]);
            }
        }
    }
    let mut matches = [Match::default(); N];
    for ((found, products), template) in matches.iter_mut().zip(products).zip(templates) {
        if template.energy < f32::MIN_POSITIVE {
            continue;
        }
        let mut similarity = products;
        for part in 0..PARTS {
            similarity[part] = (products[part] + products[part]) / (energies[part] + template.energy);
        }
        let (is_own, none) = (ramp(simd).simd_lt((OWN_LAGS - LANES) as f32), splat(simd, f32::MIN));
        let best = similarity[0].max(is_own.select(similarity[1], none)).reduce_max();
        let rival = is_own.select(none, similarity[1]).max(similarity[2]).max(similarity[3]).max(0.0).reduce_max();
        let at_best = similarity[0].simd_eq(best).to_bitmask() | similarity[1].simd_eq(best).to_bitmask() << LANES;
        let lag = (at_best.trailing_zeros() as usize).min(OWN_LAGS - 1);
        let energy = energies[lag / LANES][lag % LANES];
        let correlation = best * (energy + template.energy) / (2.0 * energy.sqrt() * template.energy.sqrt());
        *found = Match { similarity: best, correlation, rival, lag };
    }
    matches
}

impl Template {
    #[inline(always)]
    pub fn blend<S: Simd>(&mut self, simd: S, shape: &[f32], rate: f32) {
        let (shape, last) = (&shape[..SHAPE], SHAPE - 1);
        let mut squares = splat(simd, 0.0);
        for at in [0, LANES] {
            let old = load(simd, &self.shape, at);
            let new = (load(simd, shape, at) - old).mul_add(rate, old);
            store(new, &mut self.shape, at);
            squares = new.mul_add(new, squares);
        }
        self.shape[last] += rate * (shape[last] - self.shape[last]);
        self.energy = squares.reduce_sum() + self.shape[last] * self.shape[last];
    }
}

/// Takes in a beat whose peak is at `peak` in the stretch. The commoner template stays first.
#[inline(always)]
pub fn learn<S: Simd>(
    simd: S,
    templates: &mut [Template; 2],
    matches: &[Match; 2],
    stretch: &[f32; STRETCH],
    peak: usize,
) {
    templates.iter_mut().for_each(|template| template.share *= 1.0 - SHARE_LEARNING);
    if let Some(kind) = matches.iter().position(|found| found.similarity > SAME_KIND) {
        templates[kind].blend(simd, &stretch[matches[kind].lag..], SHAPE_LEARNING);
        templates[kind].share += SHARE_LEARNING;
    } else {
        templates[1] = Template { share: SHARE_LEARNING, ..Template::default() };
        templates[1].blend(simd, &stretch[peak - HALF_SHAPE..], 1.0);
    }
    if templates[1].share > templates[0].share {
        templates.swap(0, 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sliding_matches_the_plain_formula() {
        let mut random = fastrand::Rng::with_seed(1);
        let stretch: [f32; STRETCH] = std::array::from_fn(|_| random.f32() - 0.5);
        let mut template = Template::default();
        with_vectors!(simd => template.blend(simd, &stretch[5..], 1.0));
        let found = with_vectors!(simd => compare(simd, [&template], &stretch));
        let plain = stretch.windows(SHAPE).map(|window| {
            let distance: f32 = window.iter().zip(template.shape).map(|(x, t)| (x - t).powi(2)).sum();
            let energy: f32 = window.iter().map(|x| x * x).sum();
            1.0 - distance / (energy + template.energy)
        });
        assert_eq!(found[0].lag, 5);
        assert!((found[0].similarity - 1.0).abs() < 1e-5 && (found[0].correlation - 1.0).abs() < 1e-5);
        assert!((found[0].rival - plain.skip(OWN_LAGS).fold(0.0, f32::max)).abs() < 1e-5);
    }
}
