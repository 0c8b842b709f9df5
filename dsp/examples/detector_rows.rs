//! Serves `scripts/train_detector.py`, so that training sees exactly the features that detection does.
//!
//! A request on standard input is three blocks: the weights, the rate, the samples. The answer is one block of rows.

mod blocks;

use std::io;

use blocks::{floats, read_block, write_block};

fn main() -> io::Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    while let Ok(weights) = read_block(&mut input) {
        let (rate_hz, samples) = (floats(&read_block(&mut input)?), floats(&read_block(&mut input)?));
        let rows = rate_hz.first().and_then(|&hz| isoline_dsp::beats::training_rows(&samples, hz.into(), &weights));
        let rows =
            rows.ok_or_else(|| io::Error::other("the rate is missing, or the weights do not fit the network"))?;
        write_block(&mut output, &rows)?;
    }
    Ok(())
}
