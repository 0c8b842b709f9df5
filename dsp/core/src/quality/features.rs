//! Describes a second to the network: what lies between its beats, and how well they repeat their neighbours.
//!
//! All measures are ratios. After any change here, train the network again.

use super::CONTEXT_S;
use super::raw::RawSecond;
use crate::beats::TICK_HZ;
use crate::beats::fir::{self, fir};
use crate::beats::front_end::{BAND_TAPS, band_pass, bridged, is_present, smoother};
use crate::beats::resample::Resampler;
use crate::features::feature_list;
use crate::simd::*;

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

feature_list! {
    pub struct Features {
        /// The band of the QRS, its sharpest part, which movement reaches least, and the slope, which shows slow artefacts.
        qrs_band: BandFeatures,
        curvature: BandFeatures,
        slope: BandFeatures,
        timing: TimingFeatures,
        size_of_second: f32,
        baseline_steps: f32,
        qrs_band_share: f32,
        hum_and_hiss: f32,
        clipped_share: f32,
    }
}

feature_list! {
    /// Energies are beside that of the usual QRS.
    pub struct BandFeatures {
        /// The second's blocks at four ranks, from low to highest.
        block_energies: [f32; 4],
        mean_rest: f32,
        loudest_rest: f32,
        rest_before: f32,
        rest_after: f32,
        /// How the second's own beats differ from their neighbours: before, in and after the QRS.
        own_misfits: [f32; 3],
        own_calmer_side: f32,
        calmer_side: f32,
        worst_own_dissimilarity: f32,
        mean_dissimilarity: f32,
        least_dissimilarity: f32,
        /// The second's smallest and largest QRS.
        own_extremes: [f32; 2],
    }
}

feature_list! {
    /// A false or a missed beat upsets the intervals. They are logarithms, so a difference is a ratio.
    pub struct TimingFeatures {
        beats: f32,
        own_beats: f32,
        spread: f32,
        own_largest_step: f32,
        least_step: f32,
        median_step: f32,
        own_shortest: f32,
        own_longest: f32,
        /// The longer of the times from the ends of the surroundings to the nearest beat, in usual intervals.
        bare_end: f32,
    }
}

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
    curvature: Vec<f32>,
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
        let mut curvature = vec![0.0; wave.len()];
        for (bend, three) in curvature[1..].iter_mut().zip(wave.windows(3)) {
            *bend = 2.0 * three[1] - three[0] - three[2];
        }
        Self { level, slope, wave, curvature }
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
    pub fn describe<S: Simd>(&self, simd: S, beats: &[f64], rate_hz: f64, raw: &RawSecond) -> Option<(Features, f32)> {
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
        let features = Features {
            qrs_band: describe_band(simd, &self.wave, &beats, &between),
            curvature: describe_band(simd, &self.curvature, &beats, &between),
            slope: describe_band(simd, &self.slope, &beats, &between),
            timing: describe_timing(&all),
            size_of_second: share(peak_to_peak(simd, &self.level[START..END]).powi(2), 16.0 * size * size),
            baseline_steps: share(mean(steps.map(|pair| (level_at(pair[1]) - level_at(pair[0])).powi(2))), size * size),
            qrs_band_share: share(
                mean(beats.iter().map(|&beat| energy(simd, &self.wave[qrs(beat)]))),
                0.1 * size * size,
            ),
            hum_and_hiss: share(raw.fuzz * raw.fuzz, size * size),
            clipped_share: raw.extreme_share,
        };
        Some((features, size))
    }
}

/// `beats` are in ticks.
fn describe_timing(beats: &[f32]) -> TimingFeatures {
    /// This stands for a ratio that cannot be had, and caps the others.
    const FAR: f32 = 1.0;
    let intervals: Vec<f32> = beats.windows(2).map(|pair| (pair[1] - pair[0]).max(1.0).ln()).collect();
    let own = || (0..intervals.len()).filter(|&index| beats[index] < END as f32 && beats[index + 1] >= START as f32);
    let mut steps: Vec<f32> = intervals.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let own_steps =
        own().flat_map(|index| [index.wrapping_sub(1), index]).filter_map(|index| steps.get(index).copied());
    let soft = |value: Option<f32>| value.map_or(FAR, |value| value.min(FAR).sqrt());
    let own_largest_step = soft(own_steps.reduce(f32::max));
    let usual = if intervals.is_empty() { (TICKS as f32).ln() } else { median(&mut intervals.clone()) };
    let extreme = |pick: fn(f32, f32) -> f32| intervals.iter().copied().reduce(pick);
    let bare_ticks = beats[0].max(TICKS as f32 - beats[beats.len() - 1]).max(1.0);
    TimingFeatures {
        beats: beats.len() as f32 / 10.0,
        own_beats: beats.iter().filter(|&&beat| is_own(beat)).count() as f32 / 4.0,
        spread: soft(extreme(f32::max).zip(extreme(f32::min)).map(|(longest, shortest)| longest - shortest)),
        own_largest_step,
        least_step: soft(steps.iter().copied().reduce(f32::min)),
        median_step: soft((!steps.is_empty()).then(|| median(&mut steps))),
        own_shortest: own().map(|index| intervals[index] - usual).fold(0.0, f32::min).max(-FAR),
        own_longest: own().map(|index| intervals[index] - usual).fold(0.0, f32::max).min(FAR),
        bare_end: (bare_ticks.ln() - usual).clamp(0.0, FAR),
    }
}

#[simd]
fn describe_band<S: Simd>(simd: S, band: &[f32], beats: &[f32], between: &[bool; BLOCKS]) -> BandFeatures {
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
    let own_misfit = |part: usize| relative(mean(own().map(|beat| misfits[beat][part])));
    let own_extreme = |pick: fn(f32, f32) -> f32| relative(own().map(|beat| energies[beat]).fold(scale, pick));
    BandFeatures {
        block_energies: [low, quiet, usual, top / 16.0].map(relative),
        mean_rest: relative(mean(rests(second.clone()))),
        loudest_rest: relative(rests(second.clone()).fold(0.0, f32::max)),
        rest_before: relative(mean(rests(0..second.start))),
        rest_after: relative(mean(rests(second.end..BLOCKS))),
        own_misfits: [0, 1, 2].map(own_misfit),
        own_calmer_side: mean(own().map(|beat| relative(calmer_side(beat)))),
        calmer_side: mean((0..beats.len()).map(|beat| relative(calmer_side(beat)))),
        worst_own_dissimilarity: own().map(dissimilarity).fold(0.0, f32::max),
        mean_dissimilarity: mean((0..beats.len()).map(dissimilarity)),
        least_dissimilarity: (0..beats.len()).map(dissimilarity).fold(1.0, f32::min),
        own_extremes: [own_extreme(f32::min), own_extreme(f32::max)],
    }
}
