//! Cuts samples into seconds with their surroundings, as the observer does.

use isoline_dsp_core::quality::CONTEXT_S;

/// Calls `take` with each second's number, its surroundings, and the sample at which those begin. They are missing
/// beyond the ends of the samples.
pub fn each(samples: &[f32], rate_hz: f64, mut take: impl FnMut(usize, &[f32], f64)) {
    let padding = vec![f32::NAN; (CONTEXT_S * rate_hz).round() as usize];
    let padded = [&padding, samples, &padding].concat();
    for second in 0..(samples.len() as f64 / rate_hz) as usize {
        let [start, end] = [second, second + 1].map(|second| (second as f64 * rate_hz).round() as usize);
        take(second, &padded[start..end + 2 * padding.len()], start as f64 - padding.len() as f64);
    }
}
