//! Smooth noise as a function of time, so that it is the same at every sample rate.

use super::leads::Vector;

#[derive(Clone, Copy)]
pub(super) struct Noise(pub u64);

impl Noise {
    /// Noise that is independent of this.
    pub fn stream(self, number: u64) -> Self {
        Self(fastrand::Rng::with_seed(self.0 ^ number.wrapping_mul(0x9e37_79b9_7f4a_7c15)).u64(..))
    }

    /// A spline through random knots, with a root mean square near 1 and little above half of `knots_hz`.
    pub fn at(self, time_s: f64, knots_hz: f64) -> f64 {
        let position = time_s * knots_hz;
        let (knot, u) = (position.floor() as i64, position - position.floor());
        let height = |step: i64| (self.stream((knot + step) as u64).0 as i64) as f64 / i64::MAX as f64;
        let [a, b, c, d] = [-1, 0, 1, 2].map(height);
        1.92 * (b + 0.5 * u * (c - a + u * (2.0 * a - 5.0 * b + 4.0 * c - d + u * (3.0 * (b - c) + d - a))))
    }

    pub fn vector_at(self, time_s: f64, knots_hz: f64) -> Vector {
        [1, 2, 3].map(|axis| self.stream(axis).at(time_s, knots_hz))
    }
}
