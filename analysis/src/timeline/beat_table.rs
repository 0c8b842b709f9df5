//! Beats with all that is known of each, kept as columns.

use std::ops::Range;

use isoline_dsp_core::atria::AtrialEvidence;
use isoline_dsp_core::observer::DescribedBeat;
use isoline_signal::{Beat, Waves};

use crate::rhythm::Beats;

/// The beats are in order of time, and each column has one entry for each of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BeatTable {
    pub beats: Vec<Beat>,
    pub waves: Vec<Waves>,
    pub groups: Vec<Option<u16>>,
    pub sizes: Vec<f32>,
    pub atria: Vec<AtrialEvidence>,
}

/// A beat of which only the time and the class are known.
pub(crate) fn bare(beat: Beat) -> DescribedBeat {
    DescribedBeat { beat, group: None, waves: Waves::default(), size: f32::NAN }
}

/// The indices of those of the ordered `beats` that lie in `samples`.
pub(crate) fn indices_in(beats: &[Beat], samples: &Range<u64>) -> Range<usize> {
    let index = |sample: u64| beats.partition_point(|beat| beat.position < sample as f64);
    index(samples.start)..index(samples.end.max(samples.start))
}

impl BeatTable {
    pub fn get(&self, index: usize) -> DescribedBeat {
        DescribedBeat {
            beat: self.beats[index],
            group: self.groups[index],
            waves: self.waves[index],
            size: self.sizes[index],
        }
    }

    pub fn set(&mut self, index: usize, described: DescribedBeat) {
        self.beats[index] = described.beat;
        self.waves[index] = described.waves;
        self.groups[index] = described.group;
        self.sizes[index] = described.size;
    }

    /// Puts the beat in its place, where it replaces one at the same position. Without `atria` it keeps those
    /// of the beat that it replaces.
    pub fn put(&mut self, described: DescribedBeat, atria: Option<AtrialEvidence>) {
        let position = described.beat.position;
        let is_newest = self.beats.last().is_none_or(|last| last.position < position);
        let index =
            if is_newest { self.beats.len() } else { self.beats.partition_point(|beat| beat.position < position) };
        if self.beats.get(index).is_some_and(|beat| beat.position == position) {
            self.atria[index] = atria.unwrap_or(self.atria[index]);
            return self.set(index, described);
        }
        self.beats.insert(index, described.beat);
        self.waves.insert(index, described.waves);
        self.groups.insert(index, described.group);
        self.sizes.insert(index, described.size);
        self.atria.insert(index, atria.unwrap_or_default());
    }

    /// What rhythms are found from, of the first `count` beats.
    pub fn first(&self, count: usize) -> Beats<'_> {
        Beats { beats: &self.beats[..count], groups: &self.groups[..count], atria: &self.atria[..count] }
    }

    pub fn remove(&mut self, indices: Range<usize>) {
        self.beats.drain(indices.clone());
        self.waves.drain(indices.clone());
        self.groups.drain(indices.clone());
        self.sizes.drain(indices.clone());
        self.atria.drain(indices);
    }
}

impl FromIterator<(DescribedBeat, AtrialEvidence)> for BeatTable {
    fn from_iter<T: IntoIterator<Item = (DescribedBeat, AtrialEvidence)>>(beats: T) -> Self {
        let mut table = Self::default();
        beats.into_iter().for_each(|(beat, atria)| table.put(beat, Some(atria)));
        table
    }
}
