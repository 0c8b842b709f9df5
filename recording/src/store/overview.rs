//! The zoom pyramid: each lead's lowest and highest value over ever longer bins, built as the samples arrive.

use hdf5::Group;
use isoline_signal::Lead;

use super::Fault;
use super::chunks::{ChunkedArray, Packer};
use super::encoding::Encoding;
use super::read::Store;

/// The samples per bin of each level of the zoom pyramid.
pub const OVERVIEW_BIN_SAMPLES: [usize; 4] = [64, 1024, 16_384, 262_144];
const CHUNK_BINS: usize = 256;
const READ_BINS: usize = 64 * CHUNK_BINS;

struct Level {
    array: ChunkedArray,
    /// How many samples, or bins of the level below, make a bin.
    inputs_per_bin: usize,
    inputs: usize,
    /// The lowest and highest of each lead so far; NaN until one is present.
    bin: Vec<[f64; 2]>,
}

impl Level {
    fn add(&mut self, ranges: impl Iterator<Item = [f64; 2]>) {
        for (bin, [low, high]) in self.bin.iter_mut().zip(ranges) {
            *bin = [bin[0].min(low), bin[1].max(high)];
        }
        self.inputs += 1;
    }
}

pub(super) struct Overview {
    levels: Vec<Level>,
}

impl Overview {
    pub fn create(root: &Group, encoding: Encoding, leads: usize) -> Result<Self, Fault> {
        let group = root.create_group("overview")?;
        let (mut levels, mut below) = (Vec::new(), 1);
        for samples in OVERVIEW_BIN_SAMPLES {
            let array = ChunkedArray::create(&group, &samples.to_string(), encoding, &[CHUNK_BINS, leads, 2])?;
            levels.push(Level { array, inputs_per_bin: samples / below, inputs: 0, bin: vec![[f64::NAN; 2]; leads] });
            below = samples;
        }
        Ok(Self { levels })
    }

    /// The size of all that is not yet on disk, before compression.
    pub fn pending_bytes(&self, encoding: Encoding) -> u64 {
        let values = self.levels.iter().map(|level| level.array.pending().len() + 2 * level.bin.len());
        (values.sum::<usize>() * encoding.bytes()) as u64
    }

    pub fn append(&mut self, frames: &[f64], packer: &mut Packer) -> Result<(), Fault> {
        for frame in frames.chunks_exact(self.levels[0].bin.len()) {
            self.levels[0].add(frame.iter().map(|&value| [value; 2]));
            let mut index = 0;
            while self.levels.get(index).is_some_and(|level| level.inputs == level.inputs_per_bin) {
                self.close_bin(index, packer)?;
                index += 1;
            }
        }
        Ok(())
    }

    /// Writes each level's last, shorter bin.
    pub fn finish(&mut self, packer: &mut Packer) -> Result<(), Fault> {
        for index in 0..self.levels.len() {
            if self.levels[index].inputs > 0 {
                self.close_bin(index, packer)?;
            }
            self.levels[index].array.write_pending(packer)?;
        }
        Ok(())
    }

    fn close_bin(&mut self, index: usize, packer: &mut Packer) -> Result<(), Fault> {
        let (lower, higher) = self.levels.split_at_mut(index + 1);
        let level = &mut lower[index];
        level.array.append(level.bin.as_flattened(), packer)?;
        if let Some(above) = higher.first_mut() {
            above.add(level.bin.iter().copied());
        }
        level.bin.fill([f64::NAN; 2]);
        level.inputs = 0;
        Ok(())
    }
}

/// Fills `bins`, which must exist, from the coarsest level that divides them. Gives `false` if no whole level does.
pub(super) fn read(
    store: &Store,
    (index, lead): (usize, &Lead),
    bin_samples: usize,
    first_bin: u64,
    bins: &mut [[f32; 2]],
) -> Result<bool, Fault> {
    let level = OVERVIEW_BIN_SAMPLES.into_iter().rfind(|&level| bin_samples.is_multiple_of(level));
    let Some(level) = level.filter(|_| store.root.has("overview")) else { return Ok(false) };
    let rows = store.samples.len().div_ceil(level as u64) as usize;
    let dataset = store.root.dataset(&format!("overview/{level}"))?;
    let Some(dataset) = dataset.filter(|dataset| dataset.shape() == [rows, store.samples.leads(), 2]) else {
        return Ok(false);
    };
    let rows_per_bin = bin_samples / level;
    let first = (first_bin as usize).saturating_mul(rows_per_bin);
    let end = first.saturating_add(bins.len() * rows_per_bin).min(rows);
    bins.fill([f32::NAN; 2]);
    for start in (first..end).step_by(READ_BINS) {
        let block = dataset.read_slice_2d::<f64, _>((start..end.min(start + READ_BINS), index, ..))?;
        for (row, counts) in (start - first..).zip(block.rows()) {
            let bin = &mut bins[row / rows_per_bin];
            // A negative scale swaps the two.
            for &count in counts.iter().filter(|&&count| count != store.samples.missing()) {
                *bin = [bin[0].min(lead.scaled(count)), bin[1].max(lead.scaled(count))];
            }
        }
    }
    Ok(true)
}
