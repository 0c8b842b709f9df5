//! Tells fibrillation and fast ventricular tachycardia from other rhythms and from noise, in four seconds of a lead.
//!
//! It uses no beats, which mean nothing in fibrillation, and only ratios. The weights are fitted to these features:
//! after any change here, train them again.

use std::array::from_fn;
use std::f32::consts::PI;
use std::sync::{Arc, LazyLock};

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use crate::network;
use crate::quality::Bands;

pub const FEATURES: usize = 44;
type Network = network::Network<FEATURES, 32, 16, 4>;

/// Written by `scripts/train_fibrillation.py`.
static TRAINED: LazyLock<Network> =
    LazyLock::new(|| Network::from_bytes(include_bytes!("weights.bin")).expect("the weights fit the network"));

/// The window, in points of two ticks.
const POINTS: usize = 256;
/// The baseline is the mean of so many points to either side.
const BASELINE_REACH: usize = 18;
/// In bins of 0.244 Hz.
const BAND_EDGES: [usize; 14] = [0, 5, 8, 11, 14, 18, 22, 27, 33, 41, 52, 66, 86, 128];
/// Periods from 0.13 to 0.75 s.
const LAGS: std::ops::Range<usize> = 8..48;

static FFT: LazyLock<Arc<dyn Fft<f32>>> = LazyLock::new(|| FftPlanner::new().plan_fft_forward(POINTS));
static TAPER: LazyLock<[f32; POINTS]> =
    LazyLock::new(|| from_fn(|index| (2.0 * (PI * (index as f32 + 0.5) / POINTS as f32).sin()).min(1.0)));

/// The probabilities that are not those of an organised rhythm.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chances {
    pub noise: f32,
    pub vt: f32,
    pub vf: f32,
}

pub fn chances(bands: &Bands) -> Chances {
    let Some(features) = features(bands) else { return Chances { noise: 1.0, ..Chances::default() } };
    let scores = network::scores(&TRAINED, &features);
    let highest = scores.into_iter().fold(f32::MIN, f32::max);
    let odds = scores.map(|score| (score - highest).exp());
    let [_, noise, vt, vf] = odds.map(|it| it / odds.iter().sum::<f32>());
    Chances { noise, vt, vf }
}

fn mean(values: &[f32], of: impl Fn(f32) -> f32) -> f32 {
    let mut sums = [0.0; 8];
    for chunk in values.as_chunks::<8>().0 {
        (0..8).for_each(|lane| sums[lane] += of(chunk[lane]));
    }
    sums.iter().sum::<f32>() / values.len() as f32
}

/// Scaled to a power of 1, with the size that it had.
fn normalised(values: [f32; POINTS]) -> ([f32; POINTS], f32) {
    let size = mean(&values, |x| x * x).sqrt();
    (values.map(|x| x * size.recip()), size)
}

/// How the power is spread over time: in peaks with rests between them, or evenly.
fn spread(values: &[f32; POINTS]) -> [f32; 7] {
    let mut blocks: [f32; 32] = from_fn(|block| mean(&values[8 * block..][..8], |x| x * x));
    let quarters = blocks.as_chunks::<8>().0.iter().map(|quarter| mean(quarter, |x| x));
    let weakest_quarter = quarters.fold(f32::MAX, f32::min);
    blocks.sort_unstable_by_key(|power| power.to_bits());
    [
        mean(values, f32::abs),
        mean(values, |x| (x * x) * (x * x)).recip().sqrt(),
        mean(values, |x| x * x.abs()).abs(),
        mean(values, |x| f32::from(x.abs() < 0.3)),
        blocks[5].sqrt(),
        blocks[16].sqrt(),
        weakest_quarter.sqrt(),
    ]
}

/// `None` for a flat line.
pub fn features(bands: &Bands) -> Option<[f32; FEATURES]> {
    let pairs = bands.level.as_chunks::<2>().0;
    let level: [f32; POINTS + 2 * BASELINE_REACH + 1] = from_fn(|index| pairs[index][0] + pairs[index][1]);
    let mut sum: f32 = level[..2 * BASELINE_REACH].iter().sum();
    let (wave, size) = normalised(from_fn(|index| {
        let whole = sum + level[index + 2 * BASELINE_REACH];
        sum = whole - level[index];
        level[index + BASELINE_REACH] - whole / (2 * BASELINE_REACH + 1) as f32
    }));
    let middle = &level[BASELINE_REACH..];
    let (slope, slope_size) = normalised(from_fn(|index| middle[index + 1] - middle[index]));
    let (sharp, sharp_size) = normalised(from_fn(|index| bands.wave[2 * (index + BASELINE_REACH)]));
    let centre = mean(&middle[..POINTS], |x| x);
    let whole_size = mean(&middle[..POINTS], |x| (x - centre) * (x - centre)).sqrt();

    let (fft, taper) = (&*FFT, &*TAPER);
    let mut bins: [_; POINTS] = from_fn(|index| Complex::new(wave[index] * taper[index], 0.0));
    let mut scratch = vec![Complex::default(); fft.get_inplace_scratch_len()];
    fft.process_with_scratch(&mut bins, &mut scratch);
    bins = bins.map(|bin| bin.norm_sqr().into());
    let power: [f32; POINTS / 2] = from_fn(|bin| bins[bin].re);
    let total: f32 = power.iter().sum();
    let share = |from: usize, to: usize| (power[from..to].iter().sum::<f32>() / total).sqrt();
    let peak = (3..40).max_by_key(|&bin| power[bin].to_bits())?;
    // The transform of the power is the autocorrelation.
    fft.process_with_scratch(&mut bins, &mut scratch);
    let likeness = |lag: usize| bins[lag].re / bins[0].re;
    let period = LAGS.max_by(|&a, &b| bins[a].re.total_cmp(&bins[b].re))?;
    let others = [
        slope_size / size,
        sharp_size / size,
        size / (size + whole_size),
        peak as f32 / 20.0,
        share(peak - 2, peak + 3),
        share(2 * peak - 2, 2 * peak + 3),
        period as f32 / 40.0,
        likeness(period),
        likeness(2 * period),
        (2..30).map(likeness).fold(0.0, f32::min),
    ];
    let shares: [f32; 13] = from_fn(|band| share(BAND_EDGES[band], BAND_EDGES[band + 1]));
    let all = [&spread(&wave)[..], &spread(&slope), &spread(&sharp), &shares, &others].concat();
    all.try_into().ok().filter(|all: &[f32; FEATURES]| all.iter().all(|it| it.is_finite()))
}
