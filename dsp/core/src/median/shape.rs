//! How the QRS of one lead points, and how it ends.

use isoline_signal::Waves;

use super::stack::mean;
use super::{LEVEL_S, between};

/// A smaller deflection than this share of the QRS is no wave.
const LEAST_WAVE_SHARE: f32 = 0.08;
/// A wave comes back by the end of the QRS. What stays above this share of its height is the ST segment.
const MOST_LEFT_SHARE: f32 = 0.8;
/// The early ST level is read just past the J point, where a QRS end that is marked a little early does no harm.
const EARLY_ST_S: f64 = 0.02;

/// Shares are of the QRS from its lowest to its highest point, so they need no calibration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct QrsShape {
    /// The share that lies above the level before the QRS.
    pub upright_share: Option<f32>,
    /// The height of the last wave, which is negative for an S, and its length.
    pub last_wave_share: Option<f32>,
    pub last_wave_ms: Option<f32>,
    /// The level 20 ms after the QRS. It is absent for an uncalibrated lead.
    pub early_st_mv: Option<f32>,
}

impl QrsShape {
    pub(super) fn of(lead: &[f32], rate_hz: f64, waves: &Waves) -> Option<Self> {
        let end = waves.qrs_off?;
        let qrs = between(lead, waves.qrs_on?, end);
        let [low, high] = [f32::min, f32::max].map(|pick| qrs.iter().copied().fold(0.0, pick));
        let height = Some(high - low).filter(|height| height.is_normal())?;
        let mut deflections = qrs.chunk_by(|one, next| (*one > 0.0) == (*next > 0.0)).rev();
        let last_wave = deflections.find_map(|run| {
            let top = run.iter().copied().max_by(|one, other| one.abs().total_cmp(&other.abs()))?;
            let is_st = run.as_ptr_range().end == qrs.as_ptr_range().end && run.last()? / top > MOST_LEFT_SHARE;
            (top.abs() >= LEAST_WAVE_SHARE * height && !is_st).then_some((top, run.len()))
        });
        let [from, to] = [-0.5, 0.5].map(|side| end + (EARLY_ST_S + side * LEVEL_S) * rate_hz);
        Some(Self {
            upright_share: Some(high / height),
            last_wave_share: last_wave.map(|(top, _)| top / height),
            last_wave_ms: last_wave.map(|(_, samples)| 1000.0 * samples as f32 / rate_hz as f32),
            early_st_mv: Some(mean(between(lead, from, to))).filter(|level| level.is_finite()),
        })
    }
}
