//! Breathing turns the heart, which changes the size of the QRS, and it speeds and slows the beat.
//!
//! One minute of either is mostly noise, so the spectra of several minutes are pooled before a peak is looked for.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass};

use super::tachogram::{self, Periodogram, Point, RATE_HZ};
use super::{corrected_intervals, mean, off_line};
use crate::rr::{self, median, running_median};

const WINDOW_S: f64 = 64.0;
const SHORTEST_S: f64 = 25.0;
/// About nine minutes. Over longer, the rate itself moves too far.
const MOST_POOLED_WINDOWS: usize = 16;
const BAND_HZ: Range<f64> = 0.065..1.1;
/// Blood pressure and drift make waves of their own below this.
const SLOW_HZ: f64 = 0.15;
/// From this heart rate on, nobody takes so many beats for one breath.
const LOADED_BEATS_HZ: f64 = 100.0 / 60.0;
const MOST_LOADED_BEATS_PER_BREATH: f64 = 10.0;
/// A peak reaches this share of its frequency to either side, and at least so many bins. Its flanks lie beyond that.
const PEAK_REACH: f64 = 0.1;
const LEAST_REACH_BINS: usize = 2;
const FLANK_BINS: usize = 6;
/// What the peak of one window must hold of the band's power beyond chance, and by how many times its higher flank it
/// must stand above that. Both fall with the root of the number of pooled windows, as noise does.
const LEAST_CLARITY: f64 = 0.45;
const LEAST_PROMINENCE: f64 = 3.0;
/// The share of the pools that must have such a peak.
const LEAST_CLEAR_SHARE: f64 = 0.25;
/// A swing below this share of the level is rounding.
const LEAST_SWING: f64 = 0.001;
/// Values are kept within so many mean deviations, because one odd beat would spread over the whole band.
const MOST_DEVIATIONS: f64 = 2.0;
/// A QRS this far from the size of its neighbours is another shape, or noise.
const LARGEST_SIZE_CHANGE: f64 = 0.5;
/// The ratios of two rates that make one the second harmonic of the other.
const DOUBLE: Range<f64> = 1.8..2.2;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Sizes,
    Intervals,
}

/// Breaths a minute. `sizes` has the height of each beat's QRS, NaN where unknown, or is empty.
pub fn breathing_rate(beats: &[Beat], sizes: &[f32], unreadable: &[Range<u64>], rate_hz: f64) -> Option<f64> {
    let intervals = corrected_intervals(beats, unreadable, rate_hz);
    let lengths: Vec<_> = intervals.iter().filter(|it| !it.corrected).map(|it| (it.time_s, it.rr_ms)).collect();
    let beats_hz = 1000.0 * intervals.len() as f64 / intervals.iter().map(|it| it.rr_ms).sum::<f64>();
    let sizes = size_points(beats, sizes, unreadable, rate_hz);
    let periodogram = &mut Periodogram::new(WINDOW_S);
    let by_size = usual_hz(&sizes, Source::Sizes, periodogram);
    // A slow breath is a deep one, and would show in the sizes. A slow wave in the intervals alone is blood pressure.
    let by_interval =
        usual_hz(&lengths, Source::Intervals, periodogram).filter(|hz| *hz >= SLOW_HZ || sizes.is_empty());
    // A QRS that is largest midway through a breath swells twice in each.
    let is_doubled = by_size.zip(by_interval).is_some_and(|(size, interval)| DOUBLE.contains(&(size / interval)));
    let hz = if is_doubled { by_interval } else { by_size.or(by_interval) }?;
    is_possible(hz, beats_hz).then_some(60.0 * hz)
}

fn is_possible(breaths_hz: f64, beats_hz: f64) -> bool {
    beats_hz < LOADED_BEATS_HZ || beats_hz / breaths_hz <= MOST_LOADED_BEATS_PER_BREATH
}

fn size_points(beats: &[Beat], sizes: &[f32], unreadable: &[Range<u64>], rate_hz: f64) -> Vec<Point> {
    let mut sized = beats.iter().zip(sizes);
    let point = |rr: &rr::Rr| {
        let (beat, &size) = sized.find(|(beat, _)| std::ptr::eq(*beat, rr.to))?;
        let is_usable = size.is_finite() && !matches!(beat.class, BeatClass::Ventricular | BeatClass::Fusion);
        is_usable.then(|| (beat.position / rate_hz, f64::from(size)))
    };
    let points: Vec<_> = rr::readable(beats, unreadable, rate_hz).iter().filter_map(point).collect();
    let usual = running_median::<7>(&points.iter().map(|point| point.1).collect::<Vec<_>>());
    let alike =
        points.into_iter().zip(usual).filter(|((_, size), usual)| (size / usual - 1.0).abs() < LARGEST_SIZE_CHANGE);
    alike.map(|(point, _)| point).collect()
}

/// The median of the clear peaks, if enough pools have one.
fn usual_hz(points: &[Point], source: Source, periodogram: &mut Periodogram) -> Option<f64> {
    let mut stretches = Vec::new();
    for stretch in tachogram::stretches(points, SHORTEST_S) {
        let series = tachogram::resampled(stretch);
        stretches.push((stretch, periodogram.windows(series.len()), series));
    }
    let windows: usize = stretches.iter().map(|(_, windows, _)| windows.len()).sum();
    let mut pools = vec![Pool::default(); windows.div_ceil(MOST_POOLED_WINDOWS)];
    let (pool_count, mut done) = (pools.len(), 0);
    for (stretch, own_windows, series) in stretches {
        for window in own_windows {
            let index = |sample: usize| stretch.partition_point(|it| it.0 - stretch[0].0 < sample as f64 / RATE_HZ);
            let beats_hz = (index(window.end) - index(window.start)) as f64 * RATE_HZ / window.len() as f64;
            pools[done * pool_count / windows].add(&series[window], beats_hz, source, periodogram);
            done += 1;
        }
    }
    let mut clear_hz: Vec<_> = pools.iter().filter_map(|pool| pool.clear_peak_hz(periodogram)).collect();
    (clear_hz.len() as f64 > LEAST_CLEAR_SHARE * pools.len() as f64).then(|| median(&mut clear_hz))
}

/// The sum of the spectra of some windows in a row, in which each counts alike.
#[derive(Clone, Default)]
struct Pool {
    power: Vec<f64>,
    /// Of each window.
    beats_hz: Vec<f64>,
}

/// Beats sample the breath, so it can only be seen up to half their rate.
fn band(beats_hz: f64, periodogram: &Periodogram) -> Range<usize> {
    periodogram.bins(BAND_HZ.start..(beats_hz / 2.0).clamp(BAND_HZ.start, BAND_HZ.end))
}

impl Pool {
    fn add(&mut self, window: &[f64], beats_hz: f64, source: Source, periodogram: &mut Periodogram) {
        let mut deviations: Vec<_> = off_line(window).collect();
        let limit = MOST_DEVIATIONS * deviations.iter().map(|it| it.abs()).sum::<f64>() / window.len() as f64;
        deviations.iter_mut().for_each(|it| *it = it.min(limit).max(-limit));
        let (mut power, band) = (periodogram.of(&deviations), band(beats_hz, periodogram));
        let swing = power[band.clone()].iter().sum::<f64>().sqrt() / mean(window);
        if source == Source::Intervals {
            // They fall off about as 1/f, which would favour slow waves.
            power.iter_mut().enumerate().for_each(|(bin, power)| *power *= bin as f64);
        }
        if swing > LEAST_SWING {
            let total: f64 = power[band].iter().sum();
            self.power.resize(power.len(), 0.0);
            self.power.iter_mut().zip(power).for_each(|(sum, power)| *sum += power / total);
            self.beats_hz.push(beats_hz);
        }
    }

    fn clear_peak_hz(&self, periodogram: &Periodogram) -> Option<f64> {
        let beats_hz = (!self.beats_hz.is_empty()).then(|| mean(&self.beats_hz))?;
        let (power, band) = (&self.power, band(beats_hz, periodogram));
        let smoothed = |bin: &usize| power[bin - 1] + 2.0 * power[*bin] + power[bin + 1];
        let top = band.clone().max_by(|one, other| smoothed(one).total_cmp(&smoothed(other)))?;
        let reach = ((PEAK_REACH * top as f64).round() as usize).max(LEAST_REACH_BINS);
        let near = top - reach..top + reach + 1;
        // What alternates from beat to beat, at the top of the band, is not breathing.
        if near.end >= band.end {
            return None;
        }
        let held: f64 = power[near.clone()].iter().sum();
        let hz = periodogram.bin_hz() * near.clone().map(|bin| bin as f64 * power[bin]).sum::<f64>() / held;
        let chance = near.len() as f64 / band.len() as f64;
        let clarity = (held / power[band.clone()].iter().sum::<f64>() - chance) / (1.0 - chance);
        let below = mean(&power[near.start.saturating_sub(FLANK_BINS).max(1)..near.start]);
        let above = mean(&power[near.end..band.end.min(near.end + FLANK_BINS)]);
        let prominence = mean(&power[near]) / below.max(above) - 1.0;
        let noise = (self.beats_hz.len() as f64).sqrt().recip();
        // Pooling does not thin out the slow waves that are not breaths.
        let least_clarity = if hz < SLOW_HZ { LEAST_CLARITY } else { LEAST_CLARITY * noise };
        (clarity >= least_clarity && prominence >= LEAST_PROMINENCE * noise && is_possible(hz, beats_hz)).then_some(hz)
    }
}
