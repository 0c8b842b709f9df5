//! Short filters over a stream of ticks.

use crate::simd::*;

/// So many vectors of outputs are summed side by side, which keeps the processor's adders busy.
const TOGETHER: usize = 8;
pub const WIDTH: usize = TOGETHER * LANES;
const MAX_TAPS: usize = 32;

/// Appends an output for each whole window of `input`, and returns how many. `finish` makes them of the weighted sums
/// and the inputs in the middle of their windows.
#[simd]
pub fn fir<S: Simd, const TAPS: usize>(
    simd: S,
    taps: &[f32; TAPS],
    input: &[f32],
    output: &mut Vec<f32>,
    finish: impl Fn(Vector<S>, Vector<S>) -> Vector<S>,
) -> usize {
    let (old_len, count) = (output.len(), (input.len() + 1).saturating_sub(TAPS));
    output.resize(old_len + count.next_multiple_of(WIDTH), 0.0);
    let mut padded = [0.0; WIDTH + MAX_TAPS];
    for (group, outputs) in output[old_len..].as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
        let mut window = &input[group * WIDTH..];
        if window.len() < WIDTH + TAPS - 1 {
            padded[..window.len()].copy_from_slice(window);
            window = &padded;
        }
        let (window, mut sums) = (&window[..WIDTH + TAPS - 1], [splat(simd, 0.0); TOGETHER]);
        for (index, tap) in taps.iter().enumerate() {
            for (part, sum) in sums.iter_mut().enumerate() {
                *sum = load(simd, window, index + part * LANES).mul_add(*tap, *sum);
            }
        }
        for (part, sum) in sums.into_iter().enumerate() {
            store(finish(sum, load(simd, window, TAPS / 2 + part * LANES)), outputs, part * LANES);
        }
    }
    output.truncate(old_len + count);
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_filter_matches_a_plain_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut whole_number = || f32::from(random.i8(..));
        let (taps, input): ([f32; 21], [f32; 300]) =
            (std::array::from_fn(|_| whole_number()), std::array::from_fn(|_| whole_number()));
        let weigh = |window: &[f32]| window.iter().zip(taps).map(|(x, tap)| x * tap).sum::<f32>() - window[10];
        let mut fast = Vec::new();
        with_vectors!(simd => fir(simd, &taps, &input, &mut fast, |sum, middle| sum - middle));
        assert_eq!(fast, input.windows(taps.len()).map(weigh).collect::<Vec<_>>());
    }
}
