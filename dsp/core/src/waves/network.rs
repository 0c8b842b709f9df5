//! The network that marks one wave in a window: a filter bank for each lead, the strongest answer of any lead, three
//! dilated convolutions, and for each cell a score as onset, peak and end.
//!
//! `training/networks/waves.py` writes `weights.bin`: the header, and then for P, QRS and T the fields of [`Network`]
//! in order. A layer is its biases and then one row of weights for each input.

use std::sync::LazyLock;

use fearless_simd::f32x16;

use super::trace::{CELLS, Cells};
use crate::features::{feature_list, header, weights_after};
use crate::simd::*;

const WIDTH: usize = 16;
/// So many cells share a place.
const STRIDE: usize = 4;
const PLACES: usize = CELLS / STRIDE;
const DILATIONS: [usize; 3] = [1, 2, 5];
const MARGIN: usize = DILATIONS[2];
const PRESENCE: usize = 3 * STRIDE;
/// Places that are summed side by side, which keeps the processor's adders busy.
const TOGETHER: usize = 6;

type Channels = [f32; WIDTH];

feature_list! {
    /// What a network sees of one lead.
    pub struct LeadInput {
        slopes: Cells,
    }
}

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
    #[simd]
    fn apply<S: Simd, const STEP: usize>(
        &self,
        simd: S,
        inputs: &[f32],
        spacing: usize,
        outputs: &mut [Channels; PLACES],
    ) {
        for (group, outputs) in outputs.as_chunks_mut::<TOGETHER>().0.iter_mut().enumerate() {
            let mut sums = [f32x16::load_array_ref(simd, &self.biases); TOGETHER];
            for (tap, rows) in self.weights.iter().enumerate() {
                let inputs = &inputs[group * TOGETHER * STEP + tap * spacing..][..(TOGETHER - 1) * STEP + WIDTH];
                for (input, row) in rows.iter().enumerate() {
                    let row = f32x16::load_array_ref(simd, row);
                    for (place, sum) in sums.iter_mut().enumerate() {
                        *sum = row.mul_add(inputs[input + place * STEP], *sum);
                    }
                }
            }
            for (sum, output) in sums.iter().zip(outputs) {
                sum.store_array(output);
            }
        }
    }
}

/// Unlike `f32::max`, this is one instruction.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// For P, QRS and T.
pub struct Networks([Network; 3]);

pub static SHIPPED: LazyLock<Networks> =
    LazyLock::new(|| Networks::load(include_bytes!("weights.bin")).expect("the weights fit the wave networks"));

impl Networks {
    /// Its sizes are the cells, the cells of a place, the channels, and then the dilations.
    pub fn header() -> String {
        header::<LeadInput>("waves", &[[CELLS, STRIDE, WIDTH], DILATIONS].concat())
    }

    pub fn load(weights: &[u8]) -> Option<Self> {
        let values: Vec<_> = weights_after(&Self::header(), weights)?.collect();
        if size_of_val(values.as_slice()) != size_of::<Self>() {
            return None;
        }
        let mut rows = values.as_chunks().0.iter();
        let next = &mut || rows.next().copied().unwrap_or_default();
        Some(Self(std::array::from_fn(|_| Network {
            filters: Layer::read(next),
            context: std::array::from_fn(|_| Layer::read(next)),
            scores: Layer::read(next),
            places: std::array::from_fn(|_| next()),
        })))
    }
}

#[simd]
pub fn judge<S: Simd>(simd: S, networks: &Networks, wave: Wave, leads: &[LeadInput]) -> Verdict {
    let network = &networks.0[wave as usize];
    let (mut state, mut sums) = ([[0.0; WIDTH]; PLACES + 2 * MARGIN], [[0.0; WIDTH]; PLACES]);
    let inner = MARGIN * WIDTH..(MARGIN + PLACES) * WIDTH;
    let state = state.as_flattened_mut();
    for lead in leads {
        let mut padded = [0.0; CELLS + WIDTH - STRIDE];
        padded[(WIDTH - STRIDE) / 2..][..CELLS].copy_from_slice(&lead.slopes);
        network.filters.apply::<S, STRIDE>(simd, &padded, 0, &mut sums);
        for (strongest, answer) in state[inner.clone()].iter_mut().zip(sums.as_flattened()) {
            *strongest = larger(*answer, *strongest);
        }
    }
    for (value, place) in state[inner.clone()].iter_mut().zip(network.places.as_flattened()) {
        *value = 2.0 * *value / (1.0 + *value) + place;
    }
    for (layer, reach) in network.context.iter().zip(DILATIONS) {
        layer.apply::<S, WIDTH>(simd, &state[(MARGIN - reach) * WIDTH..], reach * WIDTH, &mut sums);
        for (value, sum) in state[inner.clone()].iter_mut().zip(sums.as_flattened()) {
            *value += larger(*sum, 0.0);
        }
    }
    network.scores.apply::<S, WIDTH>(simd, &state[inner], 0, &mut sums);
    Verdict { marks: centres(simd, &sums), odds: sums.iter().map(|place| place[PRESENCE]).sum::<f32>() / PLACES as f32 }
}

/// The mean cell of each mark. (1 + x/16)¹⁶ stands in for the exponential: it is quicker, and has shorter tails.
#[inline(always)]
fn centres<S: Simd>(simd: S, scores: &[Channels; PLACES]) -> [f32; 3] {
    let mut best = f32x16::load_array_ref(simd, &scores[0]);
    for place in scores {
        best = best.max(*place);
    }
    // A mark's cells are one block of four lanes.
    best = best.max(best.slide_within_blocks::<2>(best));
    best = best.max(best.slide_within_blocks::<1>(best));
    let [mut totals, mut moments] = [f32x16::splat(simd, 0.0); 2];
    for (index, place) in scores.iter().enumerate() {
        // The floor keeps the power from becoming denormal, which is slow.
        let mut share = (f32x16::load_array_ref(simd, place) - best).mul_add(1.0 / 16.0, 1.0).max(0.1);
        for _ in 0..4 {
            share *= share;
        }
        (totals, moments) = (totals + share, share.mul_add((index * STRIDE) as f32, moments));
    }
    let (totals, moments) = (totals.to_array(), moments.to_array());
    std::array::from_fn(|mark| {
        let units = mark * STRIDE..(mark + 1) * STRIDE;
        let moment: f32 = units.clone().map(|unit| moments[unit] + totals[unit] * ((unit % STRIDE) as f32 + 0.5)).sum();
        moment / totals[units].iter().sum::<f32>() / CELLS as f32
    })
}
