//! Serves `scripts/train_detector.py`, so that training sees exactly the features that detection does.
//!
//! A request on standard input is three blocks: the weights, the rate, the samples. The answer is one block of rows.
//! A block is its length in bytes (`u32`), then `f32` values, all little-endian.

use std::io::{self, Read, Write};

fn read_block(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut len = [0; 4];
    input.read_exact(&mut len)?;
    let mut block = vec![0; u32::from_le_bytes(len) as usize];
    input.read_exact(&mut block)?;
    Ok(block)
}

fn floats(block: &[u8]) -> Vec<f32> {
    block.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect()
}

fn main() -> io::Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    while let Ok(weights) = read_block(&mut input) {
        let (rate_hz, samples) = (floats(&read_block(&mut input)?), floats(&read_block(&mut input)?));
        let rows = rate_hz.first().and_then(|&hz| isoline_dsp::beats::training_rows(&samples, hz.into(), &weights));
        let rows =
            rows.ok_or_else(|| io::Error::other("the rate is missing, or the weights do not fit the network"))?;
        output.write_all(&(4 * rows.len() as u32).to_le_bytes())?;
        output.write_all(&rows.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
        output.flush()?;
    }
    Ok(())
}
