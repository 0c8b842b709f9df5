//! The usable intervals outside some stretches, which rhythm and variability both start from.

use std::ops::Range;

use isoline_signal::Beat;

/// From one beat to the next, with nothing unreadable between them.
#[derive(Clone, Copy)]
pub struct Rr<'a> {
    pub from: &'a Beat,
    pub to: &'a Beat,
    /// The index of `to` among the beats.
    pub index: usize,
    pub seconds: f64,
}

impl Rr<'_> {
    pub fn follows(&self, earlier: &Self) -> bool {
        std::ptr::eq(self.from, earlier.to)
    }
}

pub fn readable<'a>(beats: &'a [Beat], mut unreadable: &[Range<u64>], rate_hz: f64) -> Vec<Rr<'a>> {
    let mut found = Vec::with_capacity(beats.len());
    for (from, (index, to)) in beats.iter().zip(beats.iter().enumerate().skip(1)) {
        while unreadable.first().is_some_and(|stretch| stretch.end as f64 <= from.position) {
            unreadable = &unreadable[1..];
        }
        let is_hidden = unreadable.first().is_some_and(|stretch| stretch.start as f64 <= to.position);
        let seconds = (to.position - from.position) / rate_hz;
        if !to.after_gap && !is_hidden && seconds > 0.0 && seconds.is_finite() {
            found.push(Rr { from, to, index, seconds });
        }
    }
    found
}

/// The upper of the middle two, for an even count. There must be a value.
pub fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The median of the `WIDTH` values around each, or of the nearest so many at the ends.
pub fn running_median<const WIDTH: usize>(values: &[f64]) -> Vec<f64> {
    if values.len() < WIDTH {
        return values.iter().map(|_| median(&mut values.to_vec())).collect();
    }
    // Counting has no branches to mispredict, which makes it faster than selection for so few.
    let middle = |window: &[f64]| {
        let is_low = |value: f64| window[..WIDTH].iter().filter(|other| **other < value).count() <= WIDTH / 2;
        window[..WIDTH].iter().fold(f64::MIN, |best, &value| best.max(if is_low(value) { value } else { f64::MIN }))
    };
    (0..values.len())
        .map(|index| middle(&values[index.saturating_sub(WIDTH / 2).min(values.len() - WIDTH)..]))
        .collect()
}
