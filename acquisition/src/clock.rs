//! The sample rate, measured against the host's monotonic clock.
//!
//! Bytes can be late but never early, so the truth is the line under the points (sample, time of arrival), not the
//! line through them. Each short window keeps its least late point, and the rate is the slope of their lower convex
//! hull across the middle. A pause or an uncounted loss puts a step in the points and tilts that slope, so it is
//! checked against the median of many local slopes, which a step does not move.

use isoline_signal::MAX_RATE_HZ;

const FIRST_WINDOW_S: f64 = 0.1;
/// At this many points, neighbours are merged and the window is doubled.
const MAX_POINTS: usize = 1024;
const MIN_FIT_SPAN_S: f64 = 0.3;
/// A crystal is closer than this to its stated rate, and a short measurement is not.
const CRYSTAL_TOLERANCE: f64 = 0.0005;
/// A measurement this good is better than any rate that is merely typical.
const FINE_UNCERTAINTY: f64 = 0.002;

/// Where a stream's nominal rate comes from, which decides when a measurement replaces it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RateSource {
    /// The user's word, or a file's: never replaced.
    Given,
    /// Stated by a device that has a sample timer.
    Timer,
    /// Usual for a device that runs freely.
    Typical,
    /// Nothing is stated: the nominal rate is a first measurement.
    Measured,
}

/// A measured rate.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub rate_hz: f64,
    pub span_s: f64,
    /// Relative to the rate.
    pub uncertainty: f64,
}

impl RateSource {
    /// False when data came at a pace that cannot be the device's, as when a file is poured into a port.
    pub fn believes(self, nominal_hz: f64, fit: &Fit) -> bool {
        let ratio = fit.rate_hz / nominal_hz;
        match self {
            Self::Timer => (0.95..=1.05).contains(&ratio),
            Self::Given | Self::Typical => ratio <= 1.5,
            Self::Measured => fit.rate_hz <= MAX_RATE_HZ,
        }
    }

    /// Whether a believed measurement is better than the nominal rate.
    pub fn prefers(self, nominal_hz: f64, fit: &Fit) -> bool {
        let deviation = (fit.rate_hz / nominal_hz - 1.0).abs();
        match self {
            Self::Given => false,
            Self::Timer => fit.span_s >= 5.0 && deviation > CRYSTAL_TOLERANCE.max(3.0 * fit.uncertainty),
            Self::Typical | Self::Measured => {
                fit.span_s >= 1.0 && (fit.uncertainty < FINE_UNCERTAINTY || deviation > 2.0 * fit.uncertainty)
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Point {
    sample: f64,
    host_s: f64,
}

impl Point {
    fn period_to(self, later: Self) -> f64 {
        (later.host_s - self.host_s) / (later.sample - self.sample)
    }

    fn lateness_s(self, period_s: f64) -> f64 {
        self.host_s - self.sample * period_s
    }
}

/// Measures a sample rate from times of arrival, in bounded memory.
pub struct SampleClock {
    points: Vec<Point>,
    window_s: f64,
    window_end_s: f64,
    /// The latest estimate, by which points are compared.
    period_s: Option<f64>,
}

impl Default for SampleClock {
    fn default() -> Self {
        Self::new()
    }
}

impl SampleClock {
    pub fn new() -> Self {
        Self { points: Vec::new(), window_s: FIRST_WINDOW_S, window_end_s: f64::NEG_INFINITY, period_s: None }
    }

    /// Notes that `samples` frames had arrived by `host_s`.
    pub fn observe(&mut self, samples: u64, host_s: f64) {
        let point = Point { sample: samples as f64, host_s };
        match self.points.last_mut() {
            Some(last) if point.sample <= last.sample => {}
            Some(last) if host_s < self.window_end_s => *last = less_late(*last, point, self.period_s),
            _ => {
                if self.points.len() == MAX_POINTS {
                    self.points = self.points.chunks(2).map(|two| less_late(two[0], two[1], self.period_s)).collect();
                    self.window_s *= 2.0;
                }
                self.points.push(point);
                self.window_end_s = host_s + self.window_s;
            }
        }
    }

    pub fn fit(&mut self) -> Option<Fit> {
        let points = &self.points[..];
        let span_s = points.last()?.host_s - points.first()?.host_s;
        if points.len() < 3 || span_s < MIN_FIT_SPAN_S {
            return None;
        }
        let lag = points.len().div_ceil(4);
        let local: Vec<f64> = points.iter().zip(&points[lag..]).map(|(from, &to)| from.period_to(to)).collect();
        let typical = median(local.clone());
        let spread = median(local.iter().map(|period| (period - typical).abs()).collect());
        let hull = period_under(points);
        let period_s = if (hull - typical).abs() <= 2.0 * spread { hull } else { typical };
        (period_s > 0.0).then(|| {
            self.period_s = Some(period_s);
            Fit { rate_hz: 1.0 / period_s, span_s, uncertainty: spread / period_s }
        })
    }
}

fn less_late(earlier: Point, later: Point, period_s: Option<f64>) -> Point {
    if period_s.is_some_and(|period_s| earlier.lateness_s(period_s) < later.lateness_s(period_s)) {
        earlier
    } else {
        later
    }
}

/// The slope of the lower convex hull across its middle, of two points or more.
fn period_under(points: &[Point]) -> f64 {
    let mut hull: Vec<Point> = Vec::new();
    for &point in points {
        while let [.., a, b] = hull[..]
            && a.period_to(b) >= a.period_to(point)
        {
            hull.pop();
        }
        hull.push(point);
    }
    let at_share = |share: f64| {
        let sample = hull[0].sample + share * (hull[hull.len() - 1].sample - hull[0].sample);
        let right = hull.partition_point(|point| point.sample <= sample).clamp(1, hull.len() - 1);
        let left = hull[right - 1];
        Point { sample, host_s: left.host_s + (sample - left.sample) * left.period_to(hull[right]) }
    };
    // The single edge at the middle may be short, and then says little.
    at_share(0.3).period_to(at_share(0.7))
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_bounded() {
        let mut clock = SampleClock::new();
        (1..100_000).for_each(|second| clock.observe(second * 1000, second as f64));
        assert!(clock.points.len() <= MAX_POINTS);
    }

    #[test]
    fn a_timer_is_overruled_only_by_a_clear_and_plausible_difference() {
        let wins = |rate_hz| {
            let fit = Fit { rate_hz, span_s: 60.0, uncertainty: 1e-5 };
            RateSource::Timer.believes(1000.0, &fit) && RateSource::Timer.prefers(1000.0, &fit)
        };
        assert_eq!([1000.1, 1005.0, 4000.0].map(wins), [false, true, false]);
    }
}
