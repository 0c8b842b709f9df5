//! What spoils a recording. Noise is added to the heart vector, so Einthoven's law still holds.

use std::f64::consts::TAU;

use super::leads::{Vector, add, heart_vector};
use super::noise::Noise;

/// What an open input drifts to: beyond any amplifier's range.
const LEAD_OFF_MV: f64 = 1000.0;

/// Zero turns each off. Hum is a peak value, and the other noises are about the root mean square in lead II.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Faults {
    pub hum_mv: f64,
    pub hum_hz: f64,
    pub wander_mv: f64,
    pub muscle_mv: f64,
    pub motion_mv: f64,
    pub clip_mv: f64,
    pub lead_off: bool,
}

impl Default for Faults {
    fn default() -> Self {
        Self {
            hum_mv: 0.0,
            hum_hz: 50.0,
            wander_mv: 0.0,
            muscle_mv: 0.0,
            motion_mv: 0.0,
            clip_mv: 0.0,
            lead_off: false,
        }
    }
}

/// A fault of a typical size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Hum50,
    Hum60,
    Wander,
    Muscle,
    Motion,
    LeadOff,
    Clipping,
}

impl Fault {
    pub fn from_name(name: &str) -> Result<Self, String> {
        Ok(match name.to_lowercase().replace(['-', '_'], "").as_str() {
            "hum" | "hum50" => Self::Hum50,
            "hum60" => Self::Hum60,
            "wander" => Self::Wander,
            "muscle" | "emg" => Self::Muscle,
            "motion" => Self::Motion,
            "leadoff" => Self::LeadOff,
            "clipping" | "clip" => Self::Clipping,
            _ => {
                let names = "hum50, hum60, wander, muscle, motion, lead-off, clipping";
                return Err(format!("{name} is no fault. Choose among {names}"));
            }
        })
    }

    pub fn add(faults: Faults, fault: &Self) -> Faults {
        match fault {
            Self::Hum50 => Faults { hum_mv: 0.15, hum_hz: 50.0, ..faults },
            Self::Hum60 => Faults { hum_mv: 0.15, hum_hz: 60.0, ..faults },
            Self::Wander => Faults { wander_mv: 0.35, ..faults },
            Self::Muscle => Faults { muscle_mv: 0.06, ..faults },
            Self::Motion => Faults { motion_mv: 0.25, ..faults },
            Self::LeadOff => Faults { lead_off: true, ..faults },
            Self::Clipping => Faults { clip_mv: 0.8, ..faults },
        }
    }
}

impl Faults {
    pub(super) fn noise_at(&self, noise: Noise, time_s: f64) -> Vector {
        let bursts = |stream, knots_hz| 0.25 + 0.55 * noise.stream(stream).at(time_s, knots_hz).powi(2).min(4.0);
        let band = |stream, knots_hz| noise.stream(stream).vector_at(time_s, knots_hz);
        let mut sum = [0.0; 3];
        if self.hum_mv > 0.0 {
            sum = add(sum, self.hum_mv * (TAU * self.hum_hz * time_s).sin(), heart_vector(1.0, 0.3, 0.4));
        }
        if self.wander_mv > 0.0 {
            sum = add(add(sum, 0.8 * self.wander_mv, band(1, 0.25)), 0.6 * self.wander_mv, band(2, 0.7));
        }
        if self.muscle_mv > 0.0 {
            let mv = self.muscle_mv * bursts(3, 0.8).sqrt();
            sum = add(add(sum, 0.9 * mv, band(4, 233.0)), 0.6 * mv, band(5, 71.0));
        }
        if self.motion_mv > 0.0 {
            // Slow lurches, and jerks in the band of the QRS complex.
            let mv = self.motion_mv * bursts(6, 1.1);
            sum = add(add(add(sum, 0.8 * mv, band(7, 3.1)), 0.5 * mv, band(8, 9.7)), 0.25 * mv, band(9, 27.0));
        }
        sum
    }

    pub(super) fn limit(&self, mv: f64) -> f64 {
        match self.clip_mv {
            _ if self.lead_off => LEAD_OFF_MV,
            clip_mv if clip_mv > 0.0 => mv.clamp(-clip_mv, clip_mv),
            _ => mv,
        }
    }
}
