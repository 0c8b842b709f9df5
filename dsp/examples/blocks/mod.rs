//! How the training scripts talk to their servers. A block is its length in bytes (`u32`), then `f32` values, all
//! little-endian.

use std::io::{self, Read, Write};

pub fn read_block(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut len = [0; 4];
    input.read_exact(&mut len)?;
    let mut block = vec![0; u32::from_le_bytes(len) as usize];
    input.read_exact(&mut block)?;
    Ok(block)
}

pub fn floats(block: &[u8]) -> Vec<f32> {
    block.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect()
}

pub fn write_block(output: &mut impl Write, values: &[f32]) -> io::Result<()> {
    output.write_all(&(4 * values.len() as u32).to_le_bytes())?;
    output.write_all(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
    output.flush()
}
