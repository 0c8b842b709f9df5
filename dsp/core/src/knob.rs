//! Numbers that a user may set, each described once for the command line and the window.

use std::ops::RangeInclusive;

/// One number of a `T`.
pub struct Knob<T> {
    /// Such as `pr-ms`.
    pub flag: &'static str,
    pub title: &'static str,
    pub unit: &'static str,
    /// In `unit`.
    pub range: RangeInclusive<f64>,
    field: fn(&mut T) -> &mut f64,
}

impl<T> Knob<T> {
    pub(crate) const fn new(
        flag: &'static str,
        title: &'static str,
        unit: &'static str,
        range: RangeInclusive<f64>,
        field: fn(&mut T) -> &mut f64,
    ) -> Self {
        Self { flag, title, unit, range, field }
    }

    /// Whether it counts something, and so takes no fraction.
    pub fn is_whole(&self) -> bool {
        matches!(self.unit, "poles" | "bits")
    }

    pub fn get(&self, of: &mut T) -> f64 {
        *(self.field)(of) * self.scale()
    }

    /// Keeps `value` within the range.
    pub fn set(&self, of: &mut T, value: f64) {
        let value = if self.is_whole() { value.round() } else { value };
        *(self.field)(of) = value.max(*self.range.start()).min(*self.range.end()) / self.scale();
    }

    /// Fields hold seconds and shares.
    fn scale(&self) -> f64 {
        match self.unit {
            "ms" => 1000.0,
            "%" => 100.0,
            _ => 1.0,
        }
    }
}
