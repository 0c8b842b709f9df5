//! The running shapes of a lead's two commonest kinds of beat, and how well a stretch of wave matches them.

use multiversion::multiversion;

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
    pub likeness: f32,
    /// 1 for the same shape at any size.
    pub correlation: f32,
    /// The best likeness shortly after the candidate.
    pub rival: f32,
    pub lag: usize,
}

/// The energy of the wave under a shape, at each lag.
#[multiversion(targets("x86_64+avx2"))]
fn energies(stretch: &[f32; STRETCH]) -> [f32; LAGS] {
    let mut energies = [f32::MIN_POSITIVE; LAGS];
    for window in stretch.windows(LAGS) {
        for lag in 0..LAGS {
            energies[lag] += window[lag] * window[lag];
        }
    }
    energies
}

/// Likeness at each lag.
#[multiversion(targets("x86_64+avx2"))]
fn slide(template: &Template, stretch: &[f32; STRETCH], energies: &[f32; LAGS]) -> [f32; LAGS] {
    let mut products = [0.0; LAGS];
    for (tap, window) in template.shape.iter().zip(stretch.windows(LAGS)) {
        for lag in 0..LAGS {
            products[lag] += tap * window[lag];
        }
    }
    for lag in 0..LAGS {
        products[lag] *= 2.0 / (energies[lag] + template.energy);
    }
    products
}

/// The highest of at least four values, in lanes so that it takes no branch.
#[inline(always)]
fn highest(values: &[f32]) -> f32 {
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    let mut lanes = [f32::MIN; 4];
    for four in values.as_chunks::<4>().0.iter().chain(values.last_chunk()) {
        lanes = std::array::from_fn(|lane| larger(four[lane], lanes[lane]));
    }
    larger(larger(lanes[0], lanes[2]), larger(lanes[1], lanes[3]))
}

pub fn compare<const N: usize>(templates: [&Template; N], stretch: &[f32; STRETCH]) -> [Match; N] {
    let energies = energies(stretch);
    templates.map(|template| {
        if template.energy < f32::MIN_POSITIVE {
            return Match::default();
        }
        let likeness = slide(template, stretch, &energies);
        let best = highest(&likeness[..OWN_LAGS]);
        let at_best = (0..16).fold(0u32, |bits, lag| bits | u32::from(likeness[lag] == best) << lag);
        let lag = (at_best.trailing_zeros() as usize).min(OWN_LAGS - 1);
        let sizes = 2.0 * energies[lag].sqrt() * template.energy.sqrt();
        let correlation = best * (energies[lag] + template.energy) / sizes;
        Match { likeness: best, correlation, rival: highest(&likeness[OWN_LAGS..]).max(0.0), lag }
    })
}

impl Template {
    pub fn blend(&mut self, shape: &[f32], rate: f32) {
        self.shape.iter_mut().zip(shape).for_each(|(old, new)| *old += rate * (new - *old));
        self.energy = self.shape.iter().map(|tap| tap * tap).sum();
    }
}

/// Takes in a beat whose peak is at `peak` in the stretch. The commoner template stays first.
pub fn learn(templates: &mut [Template; 2], matches: &[Match; 2], stretch: &[f32; STRETCH], peak: usize) {
    templates.iter_mut().for_each(|template| template.share *= 1.0 - SHARE_LEARNING);
    if let Some(kind) = matches.iter().position(|found| found.likeness > SAME_KIND) {
        templates[kind].blend(&stretch[matches[kind].lag..], SHAPE_LEARNING);
        templates[kind].share += SHARE_LEARNING;
    } else {
        templates[1] = Template { share: SHARE_LEARNING, ..Template::default() };
        templates[1].blend(&stretch[peak - HALF_SHAPE..], 1.0);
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
        template.blend(&stretch[5..], 1.0);
        let found = compare([&template], &stretch);
        let plain = stretch.windows(SHAPE).map(|window| {
            let distance: f32 = window.iter().zip(template.shape).map(|(x, t)| (x - t).powi(2)).sum();
            let energy: f32 = window.iter().map(|x| x * x).sum();
            1.0 - distance / (energy + template.energy)
        });
        assert_eq!(found[0].lag, 5);
        assert!((found[0].likeness - 1.0).abs() < 1e-5 && (found[0].correlation - 1.0).abs() < 1e-5);
        assert!((found[0].rival - plain.skip(OWN_LAGS).fold(0.0, f32::max)).abs() < 1e-5);
    }
}
