//! Serves `scripts/train_classes.py`, so that training sees exactly the features that classification does.
//!
//! A request on standard input is three blocks: the rate, the samples, the beats' positions. The answer is one block
//! with a row for each beat.

mod blocks;

use std::io;

use blocks::{floats, read_block, write_block};
use isoline_dsp::classes::Classifier;
use isoline_dsp::excerpt::{Excerpt, Timing};

fn main() -> io::Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    while let Ok(rate) = read_block(&mut input) {
        let rate_hz = f64::from(*floats(&rate).first().ok_or_else(|| io::Error::other("the rate is missing"))?);
        let (samples, positions) = (floats(&read_block(&mut input)?), floats(&read_block(&mut input)?));
        let (around, mut classifier) =
            (Excerpt { rate_hz, first: 0, leads: vec![&samples] }, Classifier::new(rate_hz, 1));
        let interval_s = |to: usize| Some(f64::from(positions.get(to)? - positions[to.checked_sub(1)?]) / rate_hz);
        let row = |(index, &position): (usize, &f32)| {
            let [rr_before_s, rr_after_s] = [index, index + 1].map(|to| interval_s(to).filter(|rr_s| *rr_s < 4.2));
            classifier.training_row(&around, Timing { position: position.into(), rr_before_s, rr_after_s })
        };
        write_block(&mut output, &positions.iter().enumerate().flat_map(row).collect::<Vec<_>>())?;
    }
    Ok(())
}
