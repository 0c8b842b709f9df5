//! Serves `scripts/train_quality.py`, so that training sees exactly the features that grading does.
//!
//! A request on standard input is three blocks: the rate, the samples to find beats in, and the samples to grade. The
//! answer is one block, with a row for each second that has beats around it: its number, then its features.

mod blocks;

use std::io;

use blocks::{floats, read_block, write_block};
use isoline_dsp::beats::Detector;
use isoline_dsp::quality::{CONTEXT_S, Reader};

fn rows(rate_hz: f64, for_beats: &[f32], samples: &[f32]) -> Vec<f32> {
    let (mut detector, mut beats) = (Detector::new(rate_hz, 1), Vec::new());
    detector.push(&[for_beats], &mut beats);
    detector.finish(&mut beats);
    let (reader, mut rows) = (Reader::new(rate_hz), Vec::new());
    let padding = vec![f32::NAN; (CONTEXT_S * rate_hz).round() as usize];
    let padded = [&padding, samples, &padding].concat();
    for second in 0..(samples.len() as f64 / rate_hz) as usize {
        let [start, end] = [second, second + 1].map(|second| (second as f64 * rate_hz).round() as usize);
        let context = &padded[start..end + 2 * padding.len()];
        let inside = beats.iter().map(|beat| beat.position + padding.len() as f64 - start as f64);
        let inside: Vec<_> = inside.filter(|beat| (0.0..context.len() as f64).contains(beat)).collect();
        if let Some(features) = reader.features(context, &inside) {
            rows.push(second as f32);
            rows.extend(features);
        }
    }
    rows
}

fn main() -> io::Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    while let Ok(rate) = read_block(&mut input) {
        let rate_hz = *floats(&rate).first().ok_or_else(|| io::Error::other("the rate is missing"))?;
        let (for_beats, samples) = (floats(&read_block(&mut input)?), floats(&read_block(&mut input)?));
        write_block(&mut output, &rows(rate_hz.into(), &for_beats, &samples))?;
    }
    Ok(())
}
