//! The bursts of pulses that tell an alarm's priority.

use std::time::Duration;

use fundsp::prelude64::{envelope, sine_hz};
use isoline_signal::Priority;

const PULSE_S: f64 = 0.15;
const EDGE_S: f64 = 0.02;

/// From the start of one burst to that of the next.
pub fn repeat(priority: Priority) -> Duration {
    Duration::from_secs(match priority {
        Priority::High => 8,
        Priority::Medium => 20,
        Priority::Technical => 30,
    })
}

pub fn burst(priority: Priority, rate_hz: f64) -> Vec<f32> {
    let (hz, level, starts_s): (f32, f64, &[f64]) = match priority {
        Priority::High => (523.0, 0.2, &[0.0, 0.22, 0.44, 0.88, 1.1, 2.0, 2.22, 2.44, 2.88, 3.1]),
        Priority::Medium => (392.0, 0.14, &[0.0, 0.34, 0.68]),
        Priority::Technical => (294.0, 0.1, &[0.0, 0.34]),
    };
    let harmonic = |number: f32| sine_hz(hz * number) * number.sqrt().recip();
    let mut tone = (harmonic(1.0) + harmonic(2.0) + harmonic(3.0) + harmonic(4.0) + harmonic(5.0))
        * envelope(move |t| level * (t.min(PULSE_S - t) / EDGE_S).clamp(0.0, 1.0));
    tone.set_sample_rate(rate_hz);
    let pulse: Vec<_> = (0..(PULSE_S * rate_hz) as usize).map(|_| tone.get_mono()).collect();
    let mut burst = Vec::new();
    for start_s in starts_s {
        burst.resize((start_s * rate_hz) as usize, 0.0);
        burst.extend(&pulse);
    }
    burst
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_priority_has_its_number_of_pulses() {
        for (priority, count) in [(Priority::High, 10), (Priority::Medium, 3), (Priority::Technical, 2)] {
            let burst = burst(priority, 48_000.0);
            assert_eq!(burst.split(|&x| x == 0.0).filter(|pulse| pulse.len() > 3600).count(), count);
            assert!(burst.iter().all(|x| x.abs() < 1.0));
        }
    }
}
