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

/// Likeness at each lag, and the energies of the wave there.
#[multiversion(targets("x86_64+avx2"))]
fn slide(template: &Template, stretch: &[f32; STRETCH]) -> ([f32; LAGS], [f32; LAGS]) {
    let (mut products, mut energies) = ([0.0; LAGS], [f32::MIN_POSITIVE; LAGS]);
    for (tap, window) in template.shape.iter().zip(stretch.windows(LAGS)) {
        for lag in 0..LAGS {
            products[lag] += tap * window[lag];
            energies[lag] += window[lag] * window[lag];
        }
    }
    for lag in 0..LAGS {
        products[lag] *= 2.0 / (energies[lag] + template.energy);
    }
    (products, energies)
}

impl Template {
    pub fn compare(&self, stretch: &[f32; STRETCH]) -> Match {
        if self.energy < f32::MIN_POSITIVE {
            return Match::default();
        }
        let (likeness, energies) = slide(self, stretch);
        let lag = (1..OWN_LAGS).fold(0, |best, lag| if likeness[lag] > likeness[best] { lag } else { best });
        let sizes = 2.0 * energies[lag].sqrt() * self.energy.sqrt();
        Match {
            likeness: likeness[lag],
            correlation: likeness[lag] * (energies[lag] + self.energy) / sizes,
            rival: likeness[OWN_LAGS..].iter().fold(0.0, |best, &value| if value > best { value } else { best }),
            lag,
        }
    }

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
        for (window, fast) in stretch.windows(SHAPE).zip(slide(&template, &stretch).0) {
            let distance: f32 = window.iter().zip(template.shape).map(|(x, t)| (x - t).powi(2)).sum();
            let energy: f32 = window.iter().map(|x| x * x).sum();
            assert!((fast - (1.0 - distance / (energy + template.energy))).abs() < 1e-5);
        }
    }
}
