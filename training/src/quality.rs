//! A request is the rate, the samples to find beats in, and the samples to grade. The answer is the beats' times in
//! seconds, and then a row for each second that has beats around it: its number and its features.

use std::io;

use isoline_dsp_core::quality::Reader;
pub use isoline_dsp_core::quality::header;

use crate::blocks::{Answer, Request};
use crate::classes::detect;
use crate::seconds;

pub fn answer(request: &Request) -> io::Result<Answer> {
    let rate_hz = request.number(0)?;
    let beats = detect(&request.floats(1)?, rate_hz);
    let reader = Reader::new(rate_hz);
    let mut rows = Vec::new();
    seconds::each(&request.floats(2)?, rate_hz, |second, samples, first| {
        let inside = beats.iter().map(|beat| beat.position - first);
        let inside: Vec<_> = inside.filter(|beat| (0.0..samples.len() as f64).contains(beat)).collect();
        if let Some(features) = reader.features(samples, &inside) {
            rows.push(second as f32);
            rows.extend(features);
        }
    });
    Ok(vec![beats.iter().map(|beat| (beat.position / rate_hz) as f32).collect(), rows])
}
