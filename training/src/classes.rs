//! A request is the rate, the samples to find beats in, and the samples to class them in. The answer is the beats'
//! times in seconds, and then a row of features for each, which is NaN where the lead does not show the beat.

use std::io;

use isoline_dsp_core::beats::Detector;
use isoline_dsp_core::classes::Classifier;
pub use isoline_dsp_core::classes::header;
use isoline_dsp_core::excerpt::{Excerpt, Timing};
use isoline_signal::Beat;

use crate::blocks::{Answer, Request};

pub fn detect(samples: &[f32], rate_hz: f64) -> Vec<Beat> {
    let mut detector = Detector::new(rate_hz, 1);
    let mut beats = Vec::new();
    detector.push(&[samples], &mut beats);
    detector.finish(&mut beats);
    beats
}

pub fn answer(request: &Request) -> io::Result<Answer> {
    let rate_hz = request.number(0)?;
    let beats = detect(&request.floats(1)?, rate_hz);
    let samples = request.floats(2)?;
    let around = Excerpt { rate_hz, first: 0, leads: vec![&samples] };
    let mut classifier = Classifier::new(rate_hz, 1);
    let rows = (0..beats.len()).flat_map(|index| classifier.training_row(&around, Timing::of(&beats, index, rate_hz)));
    Ok(vec![beats.iter().map(|beat| (beat.position / rate_hz) as f32).collect(), rows.collect()])
}
