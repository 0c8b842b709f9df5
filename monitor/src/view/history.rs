//! The newest stretch of one signal, kept contiguous so that it can be drawn from a slice.
//!
//! It grows a quarter past its length and is then moved down, which costs four copies a sample and no allocation.

use std::ops::Range;

#[derive(Clone)]
pub(super) struct History {
    first: u64,
    length: usize,
    values: Vec<f32>,
}

impl History {
    pub fn new(first: u64, length: usize) -> Self {
        Self { first, length, values: Vec::new() }
    }

    pub fn span(&self) -> Range<u64> {
        self.first..self.first + self.values.len() as u64
    }

    /// An empty history that starts where this one does.
    pub fn emptied(&self) -> Self {
        Self::new(self.first, self.length)
    }

    /// Appends `count` missing values, to be written over.
    pub fn grow(&mut self, count: usize) -> &mut [f32] {
        let room = self.length + self.length / 4;
        if self.values.len() + count > room {
            let old = self.values.len().saturating_sub(self.length);
            self.values.drain(..old);
            self.first += old as u64;
        }
        let held = self.values.len();
        self.values.reserve_exact(room.saturating_sub(held).max(count));
        self.values.resize(held + count, f32::NAN);
        &mut self.values[held..]
    }

    /// The part of `range` that is held, with its first index.
    pub fn get(&self, range: Range<u64>) -> (u64, &[f32]) {
        let held = self.span();
        let start = range.start.clamp(held.start, held.end);
        let end = range.end.clamp(start, held.end);
        (start, &self.values[(start - held.start) as usize..(end - held.start) as usize])
    }

    pub fn scale(&mut self, factor: f32) {
        self.values.iter_mut().for_each(|value| *value *= factor);
    }

    pub fn since(&self, start: u64) -> &[f32] {
        self.get(start..u64::MAX).1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_newest_values_at_their_indices_in_bounded_memory() {
        let mut history = History::new(0, 100);
        for first in (0..7000).step_by(7) {
            history.grow(7).iter_mut().zip(first..).for_each(|(value, index)| *value = index as f32);
            assert!(history.values.capacity() <= 125);
        }
        let (first, values) = history.get(6900..9000);
        assert_eq!((first, values.len(), values[0], values[99]), (6900, 100, 6900.0, 6999.0));
        assert!(history.get(0..10).1.is_empty());
    }
}
