//! Describes a second to the network: what lies between its beats, and how well they repeat their neighbours.
//!
//! All measures are ratios, and none tells how regular the rhythm is. The weights are fitted to these features: after
//! any change here, train them again.

use super::CONTEXT_S;
use super::faults::{extremes, is_present};
use crate::beats::TICK_HZ;
use crate::beats::front_end::{BAND_TAPS, band_pass, fir, smoother};
use crate::beats::resample::Resampler;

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
fn distance(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        for lane in 0..4 {
            sums[lane] += (a[lane] - b[lane]) * (a[lane] - b[lane]);
        }
    }
    ((sums[0] + sums[2]) + (sums[1] + sums[3])) / a.len() as f32
}

fn energy(values: &[f32]) -> f32 {
    distance(values, &[0.0; CYCLE_BLOCKS * BLOCK])
}

fn swing(values: &[f32]) -> f32 {
    let [low, high] = extremes(values);
    high - low
}

fn is_own(beat: f32) -> bool {
    (START as f32 - OWN_REACH..END as f32 + OWN_REACH).contains(&beat)
}

impl Bands {
    pub fn new(samples: &[f32], filters: &Filters) -> Self {
        let origin = samples.iter().copied().find(|&x| is_present(x)).unwrap_or(0.0);
        let (mut resampler, mut ticks) = (filters.resampler.clone(), Vec::with_capacity(2 * TICKS));
        if samples.iter().fold(true, |all, &x| all & is_present(x)) {
            resampler.push(samples.iter().map(|x| x - origin), &mut ticks);
        } else {
            let mut held = 0.0;
            let hold = |&x: &f32| {
                held = if is_present(x) { x - origin } else { held };
                held
            };
            resampler.push(samples.iter().map(hold), &mut ticks);
        }
        // The filters are fastest on a multiple of 32.
        let len = (TICKS + SLOPE_TICKS).next_multiple_of(32);
        ticks.resize(len + BAND_TAPS - 1, ticks.last().copied().unwrap_or(0.0));
        let (mut level, mut wave) = (Vec::with_capacity(len), Vec::with_capacity(len));
        fir(&filters.band_pass, &ticks, &mut wave);
        fir(&filters.smoother, &ticks[DELAY - 2 - SLOPE_TICKS / 2..][..len + 4], &mut level);
        let slope = level[SLOPE_TICKS..].iter().zip(&level).map(|(late, early)| late - early).collect();
        level.drain(..SLOPE_TICKS / 2);
        Self { level, slope, wave }
    }

    /// The typical swing within a quarter of the second, leaving room for P waves.
    pub fn motion(&self) -> f32 {
        let mut swings: Vec<_> = self.level[START..END].chunks(4 * BLOCK).map(swing).collect();
        swings.sort_by(f32::total_cmp);
        swings[1]
    }

    /// The swing of the second: whole, and in the band of the QRS.
    pub fn swings(&self) -> [f32; 2] {
        [&self.level, &self.wave].map(|band| swing(&band[START..END]))
    }

    /// The features and the size of the QRS, if there is a beat. `beats` are in samples.
    pub fn describe(&self, beats: &[f64], rate_hz: f64) -> Option<([f32; FEATURES], f32)> {
        let all: Vec<f32> = beats.iter().map(|beat| (beat * TICK_HZ / rate_hz) as f32 - DELAY as f32).collect();
        let whole = BEAT_AT as f32..(TICKS + BEAT_AT - CYCLE_BLOCKS * BLOCK - 1) as f32;
        let beats: Vec<f32> = all.iter().copied().filter(|beat| whole.contains(beat)).collect();
        if beats.is_empty() {
            return None;
        }
        let qrs = |beat: f32| beat as usize - QRS_REACH..beat as usize + QRS_REACH + 2;
        let size = median(&mut beats.iter().map(|&beat| swing(&self.level[qrs(beat)])).collect::<Vec<_>>());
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
            share(swing(&self.level[START..END]).powi(2), 16.0 * size * size),
            share(mean(steps.map(|pair| (level_at(pair[1]) - level_at(pair[0])).powi(2))), size * size),
            share(mean(beats.iter().map(|&beat| energy(&self.wave[qrs(beat)]))), 0.1 * size * size),
        ];
        let mut features = [0.0; FEATURES];
        features[..PER_BAND].copy_from_slice(&describe_band(&self.wave, &beats, &between));
        features[PER_BAND..2 * PER_BAND].copy_from_slice(&describe_band(&self.slope, &beats, &between));
        features[2 * PER_BAND..].copy_from_slice(&overall);
        Some((features, size))
    }
}

fn describe_band(band: &[f32], beats: &[f32], between: &[bool; BLOCKS]) -> [f32; PER_BAND] {
    const PARTS: [std::ops::Range<usize>; 3] = [0..3 * BLOCK, 3 * BLOCK..6 * BLOCK, 6 * BLOCK..CYCLE_BLOCKS * BLOCK];
    let cut = |&beat: &f32| {
        let (from, fraction) = (&band[beat as usize - BEAT_AT..][..=CYCLE_BLOCKS * BLOCK], beat - beat as usize as f32);
        std::array::from_fn(|i| from[i] + fraction * (from[i + 1] - from[i]))
    };
    let cycles: Vec<[f32; CYCLE_BLOCKS * BLOCK]> = beats.iter().map(cut).collect();
    let energies: Vec<f32> = cycles.iter().map(|cycle| energy(&cycle[PARTS[1].clone()])).collect();
    let scale = median(&mut energies.clone());

    // For each part of each beat, the distance to the closest of its neighbours, and to a flat line.
    let mut misfits: Vec<[f32; 3]> = cycles.iter().map(|cycle| PARTS.map(|part| 2.0 * energy(&cycle[part]))).collect();
    for later in 1..cycles.len() {
        for earlier in later.saturating_sub(3)..later {
            for (index, part) in PARTS.into_iter().enumerate() {
                let distance = distance(&cycles[earlier][part.clone()], &cycles[later][part]);
                for beat in [earlier, later] {
                    misfits[beat][index] = misfits[beat][index].min(distance);
                }
            }
        }
    }
    let own = || (0..beats.len()).filter(|&beat| is_own(beats[beat]));
    let unlikeness = |beat: usize| share(misfits[beat][1], 2.0 * energies[beat]);
    let calmer_side = |beat: usize| misfits[beat][0].min(misfits[beat][2]);

    let blocks: [f32; BLOCKS] = std::array::from_fn(|block| energy(&band[block * BLOCK..][..BLOCK]));
    let rests = |range: std::ops::Range<usize>| range.filter(|&block| between[block]).map(|block| blocks[block]);
    let second = FIRST_BLOCK..FIRST_BLOCK + SECOND_BLOCKS;
    let mut sorted: [f32; SECOND_BLOCKS] = std::array::from_fn(|block| blocks[FIRST_BLOCK + block]);
    sorted.sort_unstable_by_key(|energy| energy.to_bits());
    let relative = |energy: f32| share(energy, scale);
    [
        relative(sorted[1]),
        relative(sorted[4]),
        relative(sorted[8]),
        relative(sorted[SECOND_BLOCKS - 1] / 16.0),
        relative(mean(rests(second.clone()))),
        relative(rests(second.clone()).fold(0.0, f32::max)),
        relative(mean(rests(0..second.start))),
        relative(mean(rests(second.end..BLOCKS))),
        relative(mean(own().map(|beat| misfits[beat][0]))),
        relative(mean(own().map(|beat| misfits[beat][1]))),
        relative(mean(own().map(|beat| misfits[beat][2]))),
        mean(own().map(|beat| relative(calmer_side(beat)))),
        mean((0..beats.len()).map(|beat| relative(calmer_side(beat)))),
        own().map(unlikeness).fold(0.0, f32::max),
        mean((0..beats.len()).map(unlikeness)),
        (0..beats.len()).map(unlikeness).fold(1.0, f32::min),
    ]
}
