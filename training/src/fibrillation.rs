//! A request is the rate and the samples. The answer has a row for each second that is not flat: its number and its
//! features.

use std::io;

pub use isoline_dsp_core::fibrillation::header;
use isoline_dsp_core::quality::Reader;

use crate::blocks::{Answer, Request};
use crate::seconds;

pub fn answer(request: &Request) -> io::Result<Answer> {
    let rate_hz = request.number(0)?;
    let reader = Reader::new(rate_hz);
    let mut rows = Vec::new();
    seconds::each(&request.floats(1)?, rate_hz, |second, samples, _| {
        if let Some(features) = reader.fibrillation_features(samples) {
            rows.push(second as f32);
            rows.extend(features);
        }
    });
    Ok(vec![rows])
}
