//! Breathing turns the heart, which changes the size of the QRS, and it speeds and slows the beat.

use std::ops::Range;

use isoline_signal::{Beat, BeatClass};

use super::tachogram::{self, Periodogram, Point, RATE_HZ};
use super::{corrected_intervals, mean};
use crate::rr::{self, median, running_median};

const WINDOW_S: f64 = 64.0;
const SHORTEST_S: f64 = 25.0;
const BAND_HZ: Range<f64> = 0.08..1.1;
const PEAK_REACH_HZ: f64 = 0.035;
/// The share of the band's power that a peak must hold, and the share of the windows that must have such a peak.
const LEAST_CLARITY: f64 = 0.55;
const LEAST_CLEAR_SHARE: f64 = 0.2;
/// A swing below this share of the level is rounding.
const LEAST_SWING: f64 = 0.001;
/// A QRS this far from the size of its neighbours is another shape, or noise.
const LARGEST_SIZE_CHANGE: f64 = 0.5;

/// Breaths a minute. `sizes` has the height of each beat's QRS, NaN where unknown, or is empty.
pub fn breathing_rate(beats: &[Beat], sizes: &[f32], unreadable: &[Range<u64>], rate_hz: f64) -> Option<f64> {
    let intervals = corrected_intervals(beats, unreadable, rate_hz);
    let lengths = intervals.iter().filter(|it| !it.corrected).map(|it| (it.time_s, it.rr_ms)).collect();
    let mut periodogram = Periodogram::new(WINDOW_S);
    let sources = [size_points(beats, sizes, unreadable, rate_hz), lengths].map(|it| peaks(&it, &mut periodogram));
    // The source that shows breathing more often is believed, for intervals also follow the waves of blood pressure.
    let clarity = |peaks: &[Peak]| peaks.iter().filter(|it| it.is_clear()).map(|it| it.clarity).sum::<f64>();
    let best = sources.iter().max_by(|one, other| clarity(one).total_cmp(&clarity(other)))?;
    let mut clear_hz: Vec<_> = best.iter().filter(|peak| peak.is_clear()).map(|peak| peak.hz).collect();
    (clear_hz.len() as f64 > LEAST_CLEAR_SHARE * best.len() as f64).then(|| 60.0 * median(&mut clear_hz))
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

#[derive(Default)]
struct Peak {
    hz: f64,
    clarity: f64,
}

impl Peak {
    fn is_clear(&self) -> bool {
        self.clarity >= LEAST_CLARITY
    }
}

/// One for each window.
fn peaks(points: &[Point], periodogram: &mut Periodogram) -> Vec<Peak> {
    let mut found = Vec::new();
    for stretch in tachogram::stretches(points, SHORTEST_S) {
        let series = tachogram::resampled(stretch);
        for window in periodogram.windows(series.len()) {
            let index = |sample: usize| stretch.partition_point(|it| it.0 - stretch[0].0 < sample as f64 / RATE_HZ);
            let beats_hz = (index(window.end) - index(window.start)) as f64 * RATE_HZ / window.len() as f64;
            found.push(peak(&series[window], beats_hz, periodogram).unwrap_or_default());
        }
    }
    found
}

fn peak(window: &[f64], beats_hz: f64, periodogram: &mut Periodogram) -> Option<Peak> {
    let (mut power, bin_hz) = (periodogram.of(window), periodogram.bin_hz());
    let band = periodogram.bins(BAND_HZ.start..BAND_HZ.end.min(beats_hz / 2.0));
    let swing = power.get(band.clone())?.iter().sum::<f64>().sqrt() / mean(window);
    // Both sources fall off about as 1/f, which would favour slow waves.
    power.iter_mut().enumerate().for_each(|(bin, power)| *power *= bin as f64);
    let top = band.clone().max_by(|one, other| power[*one].total_cmp(&power[*other]))?;
    let reach = (PEAK_REACH_HZ / bin_hz).round() as usize;
    let near = (top - reach).max(band.start)..band.end.min(top + reach + 1);
    let held: f64 = power[near.clone()].iter().sum();
    // What alternates from beat to beat, at the top of the band, is not breathing.
    (swing > LEAST_SWING && top + reach < band.end).then(|| Peak {
        hz: bin_hz * near.map(|bin| bin as f64 * power[bin]).sum::<f64>() / held,
        clarity: held / power[band].iter().sum::<f64>(),
    })
}
