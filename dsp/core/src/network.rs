//! A small neural network: two hidden layers of rectified units, and the log-odds of a yes, or of each of several answers.
//!
//! Its weights are a [header](crate::features), and then little-endian `f32`: for each layer its biases, and one row of
//! weights for each input.

use crate::features::{self, FeatureList};
use crate::simd::*;

pub struct Network<const FEATURES: usize, const FIRST: usize, const SECOND: usize, const OUT: usize = 1> {
    first: Layer<FEATURES, FIRST>,
    second: Layer<FIRST, SECOND>,
    /// The bias and the weights of each answer.
    last: [(f32, [f32; SECOND]); OUT],
}

#[repr(align(64))]
struct Layer<const IN: usize, const OUT: usize> {
    biases: [f32; OUT],
    weights: [[f32; OUT]; IN],
}

impl<const IN: usize, const OUT: usize> Layer<IN, OUT> {
    fn read(values: &mut impl Iterator<Item = f32>) -> Option<Self> {
        let mut layer = Self { biases: [0.0; OUT], weights: [[0.0; OUT]; IN] };
        for slot in layer.biases.iter_mut().chain(layer.weights.as_flattened_mut()) {
            *slot = values.next()?;
        }
        Some(layer)
    }
}

/// Room for the sums of the widest layer. They stay in registers.
type Sums<S> = [Vector<S>; 16];

impl<const IN: usize, const OUT: usize> Layer<IN, OUT> {
    #[inline(always)]
    fn start<S: Simd>(&self, simd: S) -> Sums<S> {
        let mut sums = [splat(simd, 0.0); _];
        for (sum, biases) in sums.iter_mut().zip(self.biases.as_chunks().0) {
            *sum = Vector::load_array_ref(simd, biases);
        }
        sums
    }

    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, sums: &mut Sums<S>, index: usize, input: f32) {
        for (sum, weights) in sums.iter_mut().zip(self.weights[index].as_chunks().0) {
            *sum = Vector::load_array_ref(simd, weights).mul_add(input, *sum);
        }
    }

    #[inline(always)]
    fn rectified<S: Simd>(sums: &Sums<S>) -> [f32; OUT] {
        let mut outputs = [0.0; OUT];
        for (sum, outputs) in sums.iter().zip(outputs.as_chunks_mut().0) {
            sum.simd_gt(0.0).select(*sum, splat(sum.simd, 0.0)).store_array(outputs);
        }
        outputs
    }

    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, inputs: &[f32; IN]) -> [f32; OUT] {
        let mut sums = self.start(simd);
        for (index, input) in inputs.iter().enumerate() {
            self.add(simd, &mut sums, index, *input);
        }
        Self::rectified(&sums)
    }

    /// For rectified inputs. Most of them are zero, and their weights are not even read.
    #[inline(always)]
    fn apply_sparse<S: Simd>(&self, simd: S, inputs: &[f32; IN]) -> [f32; OUT] {
        let (mut sums, mut active) = (self.start(simd), 0u128);
        for part in 0..IN / LANES {
            active |= u128::from(load(simd, inputs, part * LANES).simd_gt(0.0).to_bitmask()) << (part * LANES);
        }
        while active != 0 {
            let index = active.trailing_zeros() as usize;
            active &= active - 1;
            self.add(simd, &mut sums, index, inputs[index]);
        }
        Self::rectified(&sums)
    }
}

impl<const FEATURES: usize, const FIRST: usize, const SECOND: usize, const OUT: usize>
    Network<FEATURES, FIRST, SECOND, OUT>
{
    /// The header of the network with this name and these features.
    pub fn header<F: FeatureList>(name: &str) -> String {
        features::header::<F>(name, &[FEATURES, FIRST, SECOND, OUT])
    }

    /// Gives `None` unless the weights begin with this header, and are as many as the network has.
    pub fn load(header: &str, weights: &[u8]) -> Option<Self> {
        let values = &mut features::weights_after(header, weights)?;
        let (first, second, last) = (Layer::read(values)?, Layer::read(values)?, Layer::<SECOND, OUT>::read(values)?);
        let last = std::array::from_fn(|unit| (last.biases[unit], last.weights.map(|row| row[unit])));
        values.next().is_none().then_some(Self { first, second, last })
    }

    #[simd]
    pub fn scores<S: Simd>(&self, simd: S, features: &[f32; FEATURES]) -> [f32; OUT] {
        let (second, mut scores) = (self.second.apply_sparse(simd, &self.first.apply(simd, features)), [0.0; OUT]);
        for (score, (bias, weights)) in scores.iter_mut().zip(&self.last) {
            // A score that is not a number says no.
            *score = (bias + dot(simd, weights, &second)).max(f32::MIN);
        }
        scores
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain<const IN: usize, const OUT: usize>(layer: &Layer<IN, OUT>, inputs: [f32; IN]) -> [f32; OUT] {
        std::array::from_fn(|unit| (0..IN).fold(layer.biases[unit], |sum, i| sum + inputs[i] * layer.weights[i][unit]))
    }

    #[test]
    fn the_vector_network_matches_a_plain_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let weights: Vec<_> = (0..89 * 64 + 65 * 32 + 33).flat_map(|_| (random.f32() - 0.5).to_le_bytes()).collect();
        let network = &Network::<88, 64, 32>::load("", &weights).unwrap();
        for _ in 0..20 {
            let features = std::array::from_fn(|_| random.f32());
            let first = plain(&network.first, features).map(|sum| sum.max(0.0));
            let second = plain(&network.second, first).map(|sum| sum.max(0.0));
            let [(bias, weights)] = network.last;
            let expected = bias + weights.iter().zip(second).map(|(weight, input)| weight * input).sum::<f32>();
            let [score] = with_vectors!(simd => network.scores(simd, &features));
            assert!((score - expected).abs() < 1e-3, "{score} {expected}");
        }
    }
}
