//! A compressed dataset that grows by whole chunks.
//!
//! Chunks are shuffled and deflated here and handed to HDF5 as they are. The result is what its built-in filters
//! would give, but comes faster, and without holding the library's lock.

use hdf5::{Dataset, Extent, Group, SimpleExtents};
use libdeflater::{CompressionLvl, Compressor};

use super::encoding::{Encoding, Number, with_number};
use super::{Fault, library};

const DEFLATE_LEVEL: u8 = 4;

/// Working memory for compression.
pub(super) struct Packer {
    compressor: Compressor,
    shuffled: Vec<u8>,
    packed: Vec<u8>,
}

impl Packer {
    pub fn new() -> Self {
        let level = CompressionLvl::new(DEFLATE_LEVEL.into()).unwrap_or_default();
        Self { compressor: Compressor::new(level), shuffled: Vec::new(), packed: Vec::new() }
    }

    fn pack(&mut self, encoding: Encoding, values: &[f64]) -> Result<&[u8], Fault> {
        encoding.shuffle(values, &mut self.shuffled);
        self.packed.resize(self.compressor.zlib_compress_bound(self.shuffled.len()), 0);
        let len = self.compressor.zlib_compress(&self.shuffled, &mut self.packed).map_err(|error| error.to_string())?;
        Ok(&self.packed[..len])
    }
}

pub(super) struct ChunkedArray {
    dataset: Dataset,
    encoding: Encoding,
    /// The shape on disk, rows first.
    shape: Vec<usize>,
    row_values: usize,
    chunk_values: usize,
    /// Less than a chunk, not yet on disk.
    pending: Vec<f64>,
}

impl ChunkedArray {
    pub fn create(parent: &Group, name: &str, encoding: Encoding, chunk: &[usize]) -> Result<Self, Fault> {
        let shape = [&[0], &chunk[1..]].concat();
        let mut extents: Vec<Extent> = shape.iter().map(|&len| Extent::fixed(len)).collect();
        extents[0] = Extent::resizable(0);
        let dataset = with_number!(encoding, T => {
            let builder = parent.new_dataset::<T>().chunk(chunk.to_vec()).shuffle().deflate(DEFLATE_LEVEL);
            builder.fill_value(T::MISSING).shape(SimpleExtents::from_vec(extents)).create(name)?
        });
        let (row_values, chunk_values) = (chunk[1..].iter().product(), chunk.iter().product());
        Ok(Self { dataset, encoding, shape, row_values, chunk_values, pending: Vec::with_capacity(chunk_values) })
    }

    pub fn dataset(&self) -> &Dataset {
        &self.dataset
    }

    pub fn rows_written(&self) -> u64 {
        self.shape[0] as u64
    }

    pub fn pending(&self) -> &[f64] {
        &self.pending
    }

    /// How many more values complete the present chunk.
    pub fn room(&self) -> usize {
        self.chunk_values - self.pending.len()
    }

    pub fn chunk_bytes(&self) -> u64 {
        (self.chunk_values * self.encoding.bytes()) as u64
    }

    pub fn append(&mut self, mut values: &[f64], packer: &mut Packer) -> Result<(), Fault> {
        while !values.is_empty() {
            let (head, tail) = values.split_at(self.room().min(values.len()));
            self.pending.extend_from_slice(head);
            if self.room() == 0 {
                self.write_pending(packer)?;
            }
            values = tail;
        }
        Ok(())
    }

    /// Writes what is pending. If that is less than a chunk, nothing may be appended afterwards.
    pub fn write_pending(&mut self, packer: &mut Packer) -> Result<(), Fault> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let first_row = self.rows_written();
        self.shape[0] += self.pending.len() / self.row_values;
        self.pending.resize(self.chunk_values, f64::NAN);
        let packed = packer.pack(self.encoding, &self.pending)?;
        self.dataset.resize(self.shape.clone())?;
        library::write_chunk(&self.dataset, first_row, packed)?;
        self.pending.clear();
        Ok(())
    }
}
