//! Serves `scripts/train_fibrillation.py`, so that training sees exactly the features that the alarms do.
//!
//! A request on standard input is two blocks: the rate and the samples. The answer is one block, with a row for each
//! second that has whole surroundings and is not flat: its number, then its features.

mod blocks;

use std::io;

use blocks::{floats, read_block, write_block};
use isoline_dsp::quality::{CONTEXT_S, Reader};

fn rows(rate_hz: f64, samples: &[f32]) -> Vec<f32> {
    let (reader, mut rows) = (Reader::new(rate_hz), Vec::new());
    for second in CONTEXT_S as usize.. {
        let [start, end] = [-CONTEXT_S, 1.0 + CONTEXT_S].map(|side| ((second as f64 + side) * rate_hz) as usize);
        let Some(context) = samples.get(start..end) else { break };
        if let Some(features) = reader.fibrillation_features(context) {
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
        write_block(&mut output, &rows(rate_hz.into(), &floats(&read_block(&mut input)?)))?;
    }
    Ok(())
}
