//! Numbers that must not be mixed up where they pass from one crate to another.

use std::ops::Range;

/// A place in a stream or a file, counted from its first sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SampleIndex(pub u64);

/// A length of time, or a time since the first sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Seconds(pub f64);

/// A voltage at the electrodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Millivolts(pub f32);

impl SampleIndex {
    pub fn wrap_range(samples: Range<u64>) -> Range<Self> {
        Self(samples.start)..Self(samples.end)
    }

    pub fn unwrap_range(samples: Range<Self>) -> Range<u64> {
        samples.start.0..samples.end.0
    }
}

impl Seconds {
    pub fn milliseconds(self) -> f64 {
        1000.0 * self.0
    }
}
