//! Reads requests and writes answers.

use std::io::{self, ErrorKind, Read, Write};

pub struct Request(Vec<Vec<u8>>);
pub type Answer = Vec<Vec<f32>>;

fn read_count(input: &mut impl Read) -> io::Result<usize> {
    let mut count = [0; 4];
    input.read_exact(&mut count)?;
    Ok(u32::from_le_bytes(count) as usize)
}

impl Request {
    /// Gives `None` at the end of the input.
    pub fn read(input: &mut impl Read) -> io::Result<Option<Self>> {
        let count = match read_count(input) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(None),
            count => count?,
        };
        let mut blocks = Vec::new();
        for _ in 0..count {
            let mut block = vec![0; read_count(input)?];
            input.read_exact(&mut block)?;
            blocks.push(block);
        }
        Ok(Some(Self(blocks)))
    }

    pub fn bytes(&self, block: usize) -> io::Result<&[u8]> {
        self.0.get(block).map(Vec::as_slice).ok_or_else(|| io::Error::other(format!("block {block} is missing")))
    }

    pub fn floats(&self, block: usize) -> io::Result<Vec<f32>> {
        Ok(self.bytes(block)?.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect())
    }

    /// The numbers of this block and of each later one.
    pub fn floats_from(&self, first: usize) -> io::Result<Vec<Vec<f32>>> {
        (first..self.0.len()).map(|block| self.floats(block)).collect()
    }

    /// The first number of a block.
    pub fn number(&self, block: usize) -> io::Result<f64> {
        let first = self.floats(block)?.first().copied();
        first.map(f64::from).ok_or_else(|| io::Error::other(format!("block {block} is empty")))
    }
}

pub fn write(output: &mut impl Write, answer: &Answer) -> io::Result<()> {
    let mut bytes = Vec::from((answer.len() as u32).to_le_bytes());
    for block in answer {
        bytes.extend((4 * block.len() as u32).to_le_bytes());
        bytes.extend(block.iter().flat_map(|value| value.to_le_bytes()));
    }
    output.write_all(&bytes)?;
    output.flush()
}
