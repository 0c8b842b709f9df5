//! Tells fibrillation and fast ventricular tachycardia from other rhythms and from noise, in four seconds of a lead.
//!
//! It uses no beats, which mean nothing in fibrillation, and only ratios. After any change here, train it again.

use std::array::from_fn;
use std::f32::consts::PI;
use std::sync::{Arc, LazyLock};

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use crate::features::{FeatureList, feature_list};
use crate::network;
use crate::quality::Bands;
use crate::simd::*;

feature_list! {
    struct Features {
        /// The signal less its baseline, its slope, and the band of the QRS.
        wave: Spread,
        slope: Spread,
        qrs_band: Spread,
        band_shares: [f32; 13],
        slope_size: f32,
        qrs_band_size: f32,
        size_beside_baseline: f32,
        peak_frequency: f32,
        /// The shares of the power at the peak, narrowly and widely, and at twice its frequency.
        peak_shares: [f32; 3],
        period: f32,
        /// The autocorrelation after one period and after two, and its deepest trough.
        autocorrelations: [f32; 3],
        hum_and_hiss: f32,
        clipped_share: f32,
    }
}

feature_list! {
    /// How the power is spread over time: in peaks with rests between them, or evenly.
    struct Spread {
        mean_size: f32,
        flatness: f32,
        asymmetry: f32,
        quiet_share: f32,
        quiet_block: f32,
        usual_block: f32,
        weakest_second: f32,
        strongest_second: f32,
    }
}

pub(crate) const FEATURES: usize = Features::COUNT;
type Network = network::Network<FEATURES, 48, 24, 4>;

static TRAINED: LazyLock<Network> =
    LazyLock::new(|| Network::load(&header(), include_bytes!("weights.bin")).expect("the weights fit the features"));

/// For training only: what the weights begin with.
#[doc(hidden)]
pub fn header() -> String {
    Network::header::<Features>("fibrillation")
}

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

impl Chances {
    pub(crate) const NOISE: Self = Self { noise: 1.0, vt: 0.0, vf: 0.0 };
}

/// `fuzz` and `clipped_share` are of the unfiltered samples in the middle second.
pub(crate) fn chances<S: Simd>(simd: S, bands: &Bands, fuzz: f32, clipped_share: f32) -> Chances {
    let Some(features) = features(simd, bands, fuzz, clipped_share) else { return Chances::NOISE };
    let scores = TRAINED.scores(simd, &features);
    let highest = scores.into_iter().fold(f32::MIN, f32::max);
    let odds = scores.map(|score| (score - highest).exp());
    let [_, noise, vt, vf] = odds.map(|it| it / odds.iter().sum::<f32>());
    Chances { noise, vt, vf }
}

/// Scales to a power of 1, and gives the size that they had.
#[inline(always)]
fn normalise<S: Simd>(simd: S, values: &mut [f32; POINTS]) -> f32 {
    let size = (dot(simd, values, values) / POINTS as f32).sqrt();
    values.iter_mut().for_each(|x| *x *= size.recip());
    size
}

#[simd]
fn spread<S: Simd>(simd: S, values: &[f32; POINTS]) -> Spread {
    let blocks: [f32; 32] = block_energies(simd, values);
    let mut quarters = [0.0; 4];
    for (quarter, blocks) in quarters.iter_mut().zip(blocks.as_chunks::<8>().0) {
        *quarter = sum(simd, blocks) / 8.0;
    }
    let [quiet, usual] = ranked(simd, &blocks, [5, 16]);
    let [mut sizes, mut fourths, mut signed_squares] = [splat(simd, 0.0); 3];
    for chunk in values.as_chunks().0 {
        let x = Vector::load_array_ref(simd, chunk);
        let signed_square = x * x.abs();
        (sizes, signed_squares) = (sizes + x.abs(), signed_squares + signed_square);
        fourths = signed_square.mul_add(signed_square, fourths);
    }
    Spread {
        mean_size: sizes.reduce_sum() / POINTS as f32,
        flatness: (POINTS as f32 / fourths.reduce_sum()).sqrt(),
        asymmetry: signed_squares.reduce_sum().abs() / POINTS as f32,
        quiet_share: count(values, |x| x.abs() < 0.3) as f32 / POINTS as f32,
        quiet_block: quiet.sqrt(),
        usual_block: usual.sqrt(),
        weakest_second: quarters.into_iter().fold(f32::MAX, f32::min).sqrt(),
        strongest_second: quarters.into_iter().fold(0.0, f32::max).sqrt(),
    }
}

/// `None` for a flat line.
#[simd]
pub(crate) fn features<S: Simd>(simd: S, bands: &Bands, fuzz: f32, clipped_share: f32) -> Option<[f32; FEATURES]> {
    const BASELINE: usize = 2 * BASELINE_REACH + 1;
    let mut level = [0.0; POINTS + BASELINE];
    level.iter_mut().zip(bands.level.as_chunks::<2>().0).for_each(|(level, pair)| *level = pair[0] + pair[1]);
    let middle = &level[BASELINE_REACH..][..=POINTS];
    let centre = sum(simd, &middle[..POINTS]) / POINTS as f32;
    let [mut wave, mut slope, mut sharp, mut whole] = [[0.0; POINTS]; 4];
    for at in (0..POINTS).step_by(LANES) {
        let (own, mut around) = (load(simd, middle, at), splat(simd, 0.0));
        for other in 0..BASELINE {
            around += load(simd, &level, at + other);
        }
        store(own - around / BASELINE as f32, &mut wave, at);
        store(load(simd, middle, at + 1) - own, &mut slope, at);
        store(own - centre, &mut whole, at);
    }
    sharp.iter_mut().zip(bands.wave[2 * BASELINE_REACH..].as_chunks::<2>().0).for_each(|(x, pair)| *x = pair[0]);
    let (size, slope_size) = (normalise(simd, &mut wave), normalise(simd, &mut slope));
    let (sharp_size, whole_size) = (normalise(simd, &mut sharp), normalise(simd, &mut whole));

    let (fft, taper) = (&*FFT, &*TAPER);
    let mut bins: [_; POINTS] = from_fn(|index| Complex::new(wave[index] * taper[index], 0.0));
    let mut scratch = vec![Complex::default(); fft.get_inplace_scratch_len()];
    fft.process_with_scratch(&mut bins, &mut scratch);
    bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
    let power: [f32; POINTS / 2] = from_fn(|bin| bins[bin].re);
    let total = sum(simd, &power);
    let share = |from: usize, to: usize| (power[from..to].iter().sum::<f32>() / total).sqrt();
    let peak = (3..40).max_by_key(|&bin| power[bin].to_bits())?;
    // The transform of the power is the autocorrelation.
    fft.process_with_scratch(&mut bins, &mut scratch);
    let autocorrelation = |lag: usize| bins[lag].re / bins[0].re;
    let period = LAGS.max_by(|&a, &b| bins[a].re.total_cmp(&bins[b].re))?;
    let features = Features {
        wave: spread(simd, &wave),
        slope: spread(simd, &slope),
        qrs_band: spread(simd, &sharp),
        band_shares: from_fn(|band| share(BAND_EDGES[band], BAND_EDGES[band + 1])),
        slope_size: slope_size / size,
        qrs_band_size: sharp_size / size,
        size_beside_baseline: size / (size + whole_size),
        peak_frequency: peak as f32 / 20.0,
        peak_shares: [share(peak - 1, peak + 2), share(peak - 2, peak + 3), share(2 * peak - 2, 2 * peak + 3)],
        period: period as f32 / 40.0,
        autocorrelations: [
            autocorrelation(period),
            autocorrelation(2 * period),
            (2..30).map(autocorrelation).fold(0.0, f32::min),
        ],
        hum_and_hiss: fuzz / (fuzz + size),
        clipped_share,
    };
    Some(features.to_array()).filter(|values| values.iter().all(|value| value.is_finite()))
}
