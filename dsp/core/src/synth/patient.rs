//! Whose heart is simulated.

pub(super) const USUAL_AXIS_DEG: f64 = 50.0;

/// One wave, as lead II shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    /// Q and S point down when this is positive.
    pub amplitude_mv: f64,
    /// The base of the shape. Neighbouring shapes overlap.
    pub duration_s: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Patient {
    pub bpm: f64,
    pub seed: u64,
    pub p: Wave,
    pub q: Wave,
    pub r: Wave,
    pub s: Wave,
    pub t: Wave,
    pub u: Wave,
    /// At rest; it shortens above 100 bpm.
    pub pr_s: f64,
    /// The height of the ST segment.
    pub st_mv: f64,
    /// Turns the ventricles' waves in the frontal plane. Amplitudes are those at the default axis.
    pub axis_deg: f64,
    /// Zero holds the breath.
    pub breaths_per_min: f64,
    /// The swing of the intervals with breathing, as a share of their mean.
    pub variability: f64,
    /// Root mean square of the noise in each part of the heart vector.
    pub noise_mv: f64,
}

impl Default for Patient {
    fn default() -> Self {
        let wave = |amplitude_mv, duration_s| Wave { amplitude_mv, duration_s };
        Self {
            bpm: 72.0,
            seed: 0,
            p: wave(0.25, 0.09),
            q: wave(0.025, 0.066),
            r: wave(1.6, 0.11),
            s: wave(0.25, 0.066),
            t: wave(0.35, 0.142),
            u: wave(0.035, 0.048),
            pr_s: 0.16,
            st_mv: 0.0,
            axis_deg: USUAL_AXIS_DEG,
            breaths_per_min: 14.0,
            variability: 0.02,
            noise_mv: 0.002,
        }
    }
}
