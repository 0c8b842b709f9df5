//! The network that marks one wave in a window: a filter bank for each lead, the strongest answer of any lead, three
//! dilated convolutions, and for each cell a score as onset, peak and end.
//!
//! `scripts/train_waves.py` writes `weights.bin`: little-endian `f32`, for P, QRS and T the fields of [`Network`] in
//! order. A layer is its biases and then one row of weights for each input.

use std::sync::LazyLock;

use multiversion::multiversion;

use super::trace::{CELLS, Cells};

const WIDTH: usize = 16;
/// So many cells share a place.
const STRIDE: usize = 4;
const PLACES: usize = CELLS / STRIDE;
const DILATIONS: [usize; 3] = [1, 3, 7];
const MARGIN: usize = 7;
const PRESENCE: usize = 3 * STRIDE;
/// Places that are summed side by side, which keeps the processor's adders busy.
const TOGETHER: usize = 4;

type Channels = [f32; WIDTH];

#[derive(Clone, Copy, PartialEq)]
pub enum Wave {
    P,
    Qrs,
    T,
}

pub struct Verdict {
    /// The onset, peak and end, as shares of the window.
    pub marks: [f32; 3],
    /// The log-odds that the wave is there.
    pub odds: f32,
}

struct Network {
    filters: Layer<1>,
    context: [Layer<3>; 3],
    scores: Layer<1>,
    places: [Channels; PLACES],
}

#[repr(align(64))]
struct Layer<const TAPS: usize> {
    biases: Channels,
    weights: [[Channels; WIDTH]; TAPS],
}

impl<const TAPS: usize> Layer<TAPS> {
    fn read(next: &mut impl FnMut() -> Channels) -> Self {
        Self { biases: next(), weights: std::array::from_fn(|_| std::array::from_fn(|_| next())) }
    }

    /// The inputs of a place begin `STEP` values after those of the last, and those of a tap `spacing` values.
    #[inline(always)]
    fn apply<const STEP: usize, const FUSED: bool>(&self, inputs: &[f32], spacing: usize) -> [Channels; PLACES] {
        let mut outputs = [self.biases; PLACES];
        for (group, output) in outputs.as_chunks_mut::<TOGETHER>().0.iter_mut().enumerate() {
            let [mut a, mut b, mut c, mut d] = *output;
            for (tap, rows) in self.weights.iter().enumerate() {
                let inputs = &inputs[group * TOGETHER * STEP + tap * spacing..][..(TOGETHER - 1) * STEP + WIDTH];
                for (input, row) in rows.iter().enumerate() {
                    add_scaled::<FUSED>(&mut a, row, inputs[input]);
                    add_scaled::<FUSED>(&mut b, row, inputs[input + STEP]);
                    add_scaled::<FUSED>(&mut c, row, inputs[input + 2 * STEP]);
                    add_scaled::<FUSED>(&mut d, row, inputs[input + 3 * STEP]);
                }
            }
            *output = [a, b, c, d];
        }
        outputs
    }
}

#[inline(always)]
fn add_scaled<const FUSED: bool>(sums: &mut Channels, row: &Channels, factor: f32) {
    for unit in 0..WIDTH {
        sums[unit] = if FUSED { factor.mul_add(row[unit], sums[unit]) } else { sums[unit] + factor * row[unit] };
    }
}

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

static NETWORKS: LazyLock<[Network; 3]> = LazyLock::new(|| {
    let mut values = include_bytes!("weights.bin").as_chunks().0.iter().map(|&value| f32::from_le_bytes(value));
    let next = &mut || std::array::from_fn(|_| values.next().expect("the weights fit the network"));
    std::array::from_fn(|_| Network {
        filters: Layer::read(next),
        context: std::array::from_fn(|_| Layer::read(next)),
        scores: Layer::read(next),
        places: std::array::from_fn(|_| next()),
    })
});

#[multiversion(targets("x86_64+avx2+fma"))]
pub fn judge(wave: Wave, slopes: &[Cells]) -> Verdict {
    // Where the processor lacks it, a fused multiply-add is a slow call.
    const FUSED: bool = multiversion::target::target_cfg_f!(target_feature = "fma");
    let network = &NETWORKS[wave as usize];
    let mut state = [[0.0; WIDTH]; PLACES + 2 * MARGIN];
    let inner = MARGIN * WIDTH..(MARGIN + PLACES) * WIDTH;
    let state = state.as_flattened_mut();
    for lead in slopes {
        let mut padded = [0.0; CELLS + WIDTH - STRIDE];
        padded[(WIDTH - STRIDE) / 2..][..CELLS].copy_from_slice(lead);
        let answers = network.filters.apply::<STRIDE, FUSED>(&padded, 0);
        for (strongest, answer) in state[inner.clone()].iter_mut().zip(answers.as_flattened()) {
            *strongest = larger(*answer, *strongest);
        }
    }
    for (value, place) in state[inner.clone()].iter_mut().zip(network.places.as_flattened()) {
        *value = 2.0 * *value / (1.0 + *value) + place;
    }
    for (layer, reach) in network.context.iter().zip(DILATIONS) {
        let sums = layer.apply::<WIDTH, FUSED>(&state[(MARGIN - reach) * WIDTH..], reach * WIDTH);
        for (value, sum) in state[inner.clone()].iter_mut().zip(sums.as_flattened()) {
            *value += larger(*sum, 0.0);
        }
    }
    let scores = network.scores.apply::<WIDTH, FUSED>(&state[inner], 0);
    Verdict { marks: centres(&scores), odds: scores.iter().map(|place| place[PRESENCE]).sum::<f32>() / PLACES as f32 }
}

/// The mean cell of each mark. (1 + x/16)¹⁶ stands in for the exponential: it is quicker, and has shorter tails.
#[inline(always)]
fn centres(scores: &[Channels; PLACES]) -> [f32; 3] {
    let mut best = scores[0];
    for place in scores {
        best = std::array::from_fn(|unit| larger(place[unit], best[unit]));
    }
    for mark in best.as_chunks_mut::<STRIDE>().0 {
        *mark = [mark.iter().copied().fold(f32::MIN, larger); STRIDE];
    }
    let (mut totals, mut moments) = ([0.0; WIDTH], [0.0; WIDTH]);
    for (index, place) in scores.iter().enumerate() {
        for unit in 0..WIDTH {
            // The floor keeps the power from becoming denormal, which is slow.
            let share = larger(1.0 + (place[unit] - best[unit]) / 16.0, 0.1).powi(16);
            totals[unit] += share;
            moments[unit] += share * (index * STRIDE) as f32;
        }
    }
    std::array::from_fn(|mark| {
        let units = mark * STRIDE..(mark + 1) * STRIDE;
        let moment: f32 = units.clone().map(|unit| moments[unit] + totals[unit] * ((unit % STRIDE) as f32 + 0.5)).sum();
        moment / totals[units].iter().sum::<f32>() / CELLS as f32
    })
}
