//! Describes a second to the network: what lies between its beats, and how well they repeat their neighbours.
//!
//! All measures are ratios, and none tells how regular the rhythm is. The weights are fitted to these features: after
//! any change here, train them again.

use super::CONTEXT_S;
use crate::beats::TICK_HZ;
use crate::beats::fir::{self, fir};
use crate::beats::front_end::{BAND_TAPS, band_pass, bridged, is_present, smoother};
use crate::beats::resample::Resampler;
use crate::simd::*;

const PER_BAND: usize = 16;
pub const FEATURES: usize = 2 * PER_BAND + 5;
/// Energy is summed in blocks of this many ticks.
const BLOCK: usize = 8;
/// What the filters take from the start of the ticks.
const DELAY: usize = BAND_TAPS / 2;
const SLOPE_TICKS: usize = 4;
/// The second, in blocks and in ticks, and the blocks with its surroundings.
const FIRST_BLOCK: usize = ((CONTEXT_S * TICK_HZ) as usize - DELAY) / BLOCK;
const SECOND_BLOCKS: usize = 16;
const START: usize = FIRST_BLOCK * BLOCK;
const END: usize = START + SECOND_BLOCKS * BLOCK;
const BLOCKS: usize = 74;
const TICKS: usize = BLOCKS * BLOCK;
/// A beat is compared over these blocks: three before its QRS, three of the QRS and four after.
const CYCLE_BLOCKS: usize = 10;
const BEAT_AT: usize = 36;
const QRS_REACH: usize = 11;
/// Beats this close to the second count as its own.
const OWN_REACH: f32 = 25.0;

pub struct Filters {
    resampler: Resampler,
    band_pass: [f32; BAND_TAPS],
    smoother: [f32; 5],
}

impl Filters {
    pub fn new(rate_hz: f64) -> Self {
        Self { resampler: Resampler::new(rate_hz), band_pass: band_pass(), smoother: smoother() }
    }
}

/// The surroundings in ticks: without hum, as a slope that shows slow artefacts, and in the band of the QRS.
pub struct Bands {
    pub level: Vec<f32>,
    slope: Vec<f32>,
    pub wave: Vec<f32>,
}

pub fn median(values: &mut [f32]) -> f32 {
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1 }
}

/// Compares two energies on a scale from 0 to 1, which spreads the small ones.
fn share(a: f32, b: f32) -> f32 {
    (a / (a + b + f32::MIN_POSITIVE)).sqrt().sqrt()
}

fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f32::max(count, 1.0)
}

/// The mean square of the difference, in a whole number of blocks.
#[inline(always)]
fn distance<S: Simd>(simd: S, a: &[f32], b: &[f32]) -> f32 {
    let mut sums = splat(simd, 0.0);
    for at in (0..a.len()).step_by(LANES) {
        let difference = load(simd, a, at) - load(simd, b, at);
        sums = difference.mul_add(difference, sums);
    }
    sums.reduce_sum() / a.len() as f32
}

#[inline(always)]
fn energy<S: Simd>(simd: S, values: &[f32]) -> f32 {
    dot(simd, values, values) / values.len() as f32
}

fn is_own(beat: f32) -> bool {
    (START as f32 - OWN_REACH..END as f32 + OWN_REACH).contains(&beat)
}

impl Bands {
    #[simd]
    pub fn new<S: Simd>(simd: S, samples: &[f32], filters: &Filters) -> Self {
        let origin = samples.iter().copied().find(|&x| is_present(x)).unwrap_or(0.0);
        let mut input = Vec::with_capacity(filters.resampler.lead_in + samples.len());
        input.resize(filters.resampler.lead_in, 0.0);
        if count(samples, is_present) as usize == samples.len() {
            input.extend(samples.iter().map(|x| x - origin));
        } else {
            input.extend(bridged(samples, origin).map(|x| x - origin));
        }
        let len = (TICKS + SLOPE_TICKS).next_multiple_of(fir::WIDTH);
        let [mut ticks, mut level, mut wave] = [(); 3].map(|()| Vec::with_capacity(len + BAND_TAPS));
        filters.resampler.run(simd, 0, &input, &mut ticks);
        ticks.resize(len + BAND_TAPS - 1, ticks.last().copied().unwrap_or(0.0));
        fir(simd, &filters.band_pass, &ticks, &mut wave, |sum, _| sum);
        fir(simd, &filters.smoother, &ticks[DELAY - 2 - SLOPE_TICKS / 2..][..len + 4], &mut level, |sum, _| sum);
        let slope = level[SLOPE_TICKS..].iter().zip(&level).map(|(late, early)| late - early).collect();
        level.drain(..SLOPE_TICKS / 2);
        Self { level, slope, wave }
    }

    /// The typical peak-to-peak size within a quarter of the second, leaving room for P waves.
    #[simd]
    pub fn motion<S: Simd>(&self, simd: S) -> f32 {
        let mut sizes = [0.0; 4];
        for (slot, quarter) in sizes.iter_mut().zip(self.level[START..END].as_chunks::<{ 4 * BLOCK }>().0) {
            *slot = peak_to_peak(simd, quarter);
        }
        sizes.sort_by(f32::total_cmp);
        sizes[1]
    }

    /// The peak-to-peak size of the second: whole, and in the band of the QRS.
    #[simd]
    pub fn sizes<S: Simd>(&self, simd: S) -> [f32; 2] {
        [peak_to_peak(simd, &self.level[START..END]), peak_to_peak(simd, &self.wave[START..END])]
    }

    /// The features and the size of the QRS, if there is a beat. `beats` are in samples.
    #[simd]
    pub fn describe<S: Simd>(&self, simd: S, beats: &[f64], rate_hz: f64) -> Option<([f32; FEATURES], f32)> {
        let all: Vec<f32> = beats.iter().map(|beat| (beat * TICK_HZ / rate_hz) as f32 - DELAY as f32).collect();
        let whole = BEAT_AT as f32..(TICKS + BEAT_AT - CYCLE_BLOCKS * BLOCK - 1) as f32;
        let beats: Vec<f32> = all.iter().copied().filter(|beat| whole.contains(beat)).collect();
        if beats.is_empty() {
            return None;
        }
        let qrs = |beat: f32| beat as usize - QRS_REACH..beat as usize + QRS_REACH + 2;
        let size =
            median(&mut beats.iter().map(|&beat| peak_to_peak(simd, &self.level[qrs(beat)])).collect::<Vec<_>>());
        let mut between = [true; BLOCKS];
        for &beat in &all {
            let [first, last] = [-8.0, 8.0].map(|side| ((beat + side) as usize / BLOCK).min(BLOCKS - 1));
            between[first..=last].fill(false);
        }
        let level_at = |beat: f32| self.level[beat as usize - QRS_REACH];
        let steps = beats.windows(2).filter(|pair| is_own(pair[0]) || is_own(pair[1]));
        let overall = [
            beats.len() as f32 / 10.0,
            beats.iter().filter(|&&beat| is_own(beat)).count() as f32 / 4.0,
            share(peak_to_peak(simd, &self.level[START..END]).powi(2), 16.0 * size * size),
            share(mean(steps.map(|pair| (level_at(pair[1]) - level_at(pair[0])).powi(2))), size * size),
            share(mean(beats.iter().map(|&beat| energy(simd, &self.wave[qrs(beat)]))), 0.1 * size * size),
        ];
        let mut features = [0.0; FEATURES];
        features[..PER_BAND].copy_from_slice(&describe_band(simd, &self.wave, &beats, &between));
        features[PER_BAND..2 * PER_BAND].copy_from_slice(&describe_band(simd, &self.slope, &beats, &between));
        features[2 * PER_BAND..].copy_from_slice(&overall);
        Some((features, size))
    }
}

#[simd]
fn describe_band<S: Simd>(simd: S, band: &[f32], beats: &[f32], between: &[bool; BLOCKS]) -> [f32; PER_BAND] {
    /// A beat is compared with so many before it.
    const NEIGHBOURS: usize = 3;
    type Cycle = [f32; CYCLE_BLOCKS * BLOCK];
    #[inline(always)]
    fn distances<S: Simd>(simd: S, a: &Cycle, b: &Cycle) -> [f32; 3] {
        const QRS: std::ops::Range<usize> = 3 * BLOCK..6 * BLOCK;
        let (before, after) =
            (distance(simd, &a[..QRS.start], &b[..QRS.start]), distance(simd, &a[QRS.end..], &b[QRS.end..]));
        [before, distance(simd, &a[QRS], &b[QRS]), after]
    }

    // For each part of each beat, the distance to the closest of its neighbours, and to a flat line.
    let (mut misfits, mut energies) = (Vec::<[f32; 3]>::with_capacity(beats.len()), Vec::with_capacity(beats.len()));
    let mut cycles: [Cycle; NEIGHBOURS + 1] = [[0.0; _]; _];
    for (later, &beat) in beats.iter().enumerate() {
        let (from, cycle) = (&band[beat as usize - BEAT_AT..][..=CYCLE_BLOCKS * BLOCK], later % cycles.len());
        for at in (0..CYCLE_BLOCKS * BLOCK).step_by(LANES) {
            let early = load(simd, from, at);
            store((load(simd, from, at + 1) - early).mul_add(beat.fract(), early), &mut cycles[cycle], at);
        }
        let flat = distances(simd, &cycles[cycle], &[0.0; _]);
        energies.push(flat[1]);
        misfits.push([2.0 * flat[0], 2.0 * flat[1], 2.0 * flat[2]]);
        for earlier in later.saturating_sub(NEIGHBOURS)..later {
            let apart = distances(simd, &cycles[earlier % cycles.len()], &cycles[cycle]);
            for beat in [earlier, later] {
                misfits[beat].iter_mut().zip(apart).for_each(|(misfit, apart)| *misfit = misfit.min(apart));
            }
        }
    }
    let scale = median(&mut energies.clone());
    let own = || (0..beats.len()).filter(|&beat| is_own(beats[beat]));
    let dissimilarity = |beat: usize| share(misfits[beat][1], 2.0 * energies[beat]);
    let calmer_side = |beat: usize| misfits[beat][0].min(misfits[beat][2]);

    let blocks: [f32; BLOCKS] = block_energies(simd, band);
    let rests = |range: std::ops::Range<usize>| range.filter(|&block| between[block]).map(|block| blocks[block]);
    let second = FIRST_BLOCK..FIRST_BLOCK + SECOND_BLOCKS;
    let [low, quiet, usual, top] = ranked(simd, &blocks[second.clone()], [1, 4, 8, SECOND_BLOCKS - 1]);
    let relative = |energy: f32| share(energy, scale);
    [
        relative(low),
        relative(quiet),
        relative(usual),
        relative(top / 16.0),
        relative(mean(rests(second.clone()))),
        relative(rests(second.clone()).fold(0.0, f32::max)),
        relative(mean(rests(0..second.start))),
        relative(mean(rests(second.end..BLOCKS))),
        relative(mean(own().map(|beat| misfits[beat][0]))),
        relative(mean(own().map(|beat| misfits[beat][1]))),
        relative(mean(own().map(|beat| misfits[beat][2]))),
        mean(own().map(|beat| relative(calmer_side(beat)))),
        mean((0..beats.len()).map(|beat| relative(calmer_side(beat)))),
        own().map(dissimilarity).fold(0.0, f32::max),
        mean((0..beats.len()).map(dissimilarity)),
        (0..beats.len()).map(dissimilarity).fold(1.0, f32::min),
    ]
}
