//! A small neural network: two hidden layers of rectified units, and the log-odds of a yes, or of each of several answers.
//!
//! The training scripts write its weights: little-endian `f32`, for each layer its biases and then one row of weights
//! for each input.

use multiversion::multiversion;

pub struct Network<const FEATURES: usize, const FIRST: usize, const SECOND: usize, const OUT: usize = 1> {
    first: Layer<FEATURES, FIRST>,
    second: Layer<FIRST, SECOND>,
    last: Layer<SECOND, OUT>,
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

/// A function of its own for each layer: joined, they are vectorised badly.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn apply<const IN: usize, const OUT: usize>(layer: &Layer<IN, OUT>, inputs: &[f32; IN]) -> [f32; OUT] {
    let mut sums = layer.biases;
    for (input, row) in inputs.iter().zip(&layer.weights) {
        for unit in 0..OUT {
            sums[unit] += input * row[unit];
        }
    }
    sums
}

/// Rectifies the inputs first. Most of them become zero, and their weights are not even read.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn apply_rectified<const IN: usize, const OUT: usize>(layer: &Layer<IN, OUT>, inputs: &[f32; IN]) -> [f32; OUT] {
    let mut sums = layer.biases;
    for (inputs, rows) in inputs.chunks(64).zip(layer.weights.chunks(64)) {
        let mut active = 0u64;
        for (index, input) in inputs.iter().enumerate() {
            active |= u64::from(*input > 0.0) << index;
        }
        while active != 0 {
            let index = active.trailing_zeros() as usize;
            active &= active - 1;
            let (input, row) = (inputs[index], &rows[index]);
            for unit in 0..OUT {
                sums[unit] += input * row[unit];
            }
        }
    }
    sums
}

impl<const FEATURES: usize, const FIRST: usize, const SECOND: usize, const OUT: usize>
    Network<FEATURES, FIRST, SECOND, OUT>
{
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let values = &mut bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value));
        let network = Self { first: Layer::read(values)?, second: Layer::read(values)?, last: Layer::read(values)? };
        values.next().is_none().then_some(network)
    }
}

pub fn score<const FEATURES: usize, const FIRST: usize, const SECOND: usize>(
    network: &Network<FEATURES, FIRST, SECOND>,
    features: &[f32; FEATURES],
) -> f32 {
    scores(network, features)[0]
}

pub fn scores<const FEATURES: usize, const FIRST: usize, const SECOND: usize, const OUT: usize>(
    network: &Network<FEATURES, FIRST, SECOND, OUT>,
    features: &[f32; FEATURES],
) -> [f32; OUT] {
    let second = apply_rectified(&network.second, &apply(&network.first, features));
    // A score that is not a number says no.
    apply_rectified(&network.last, &second).map(|score| score.max(f32::MIN))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain<const IN: usize, const OUT: usize>(layer: &Layer<IN, OUT>, inputs: [f32; IN]) -> [f32; OUT] {
        std::array::from_fn(|unit| (0..IN).fold(layer.biases[unit], |sum, i| sum + inputs[i] * layer.weights[i][unit]))
    }

    #[test]
    fn the_vector_network_matches_a_plain_one() {
        let network = &Network::<88, 64, 32>::from_bytes(include_bytes!("beats/weights.bin")).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let features = std::array::from_fn(|_| random.f32());
            let first = plain(&network.first, features).map(|sum| sum.max(0.0));
            let second = plain(&network.second, first).map(|sum| sum.max(0.0));
            assert_eq!(score(network, &features), plain(&network.last, second)[0]);
        }
    }
}
