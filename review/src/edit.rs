//! One change by the user, and what it makes of the stored edits.

use std::ops::Range;

use isoline_recording::{AddedBeat, Caliper, Edits, Note, Relabel};
use isoline_signal::{Beat, BeatClass};

/// Beats are named by their positions.
#[derive(Clone, Debug, PartialEq)]
pub enum Edit {
    AddBeat(f64),
    RemoveBeats(Vec<f64>),
    MoveBeat {
        from: f64,
        to: f64,
    },
    Relabel(Vec<f64>, BeatClass),
    /// Marks a stretch as noise, or takes the user's marks off it.
    Noise(Range<u64>, bool),
    AddNote(u64, String),
    RemoveNote(u64),
    /// Replaces, appends or removes the caliper with this index.
    Caliper(usize, Option<Caliper>),
}

impl Edit {
    /// `beats` are those on screen.
    pub(super) fn apply(self, edits: &mut Edits, beats: &[Beat]) {
        match self {
            Self::AddBeat(position) => add(edits, position, BeatClass::Normal),
            Self::RemoveBeats(positions) => remove(edits, &positions),
            Self::MoveBeat { from, to } => {
                let class =
                    beats.iter().find(|beat| beat.position == from).map_or(BeatClass::Normal, |beat| beat.class);
                remove(edits, &[from]);
                add(edits, to, class);
            }
            Self::Relabel(positions, class) => {
                let found = found_among(edits, &positions);
                edits
                    .added
                    .iter_mut()
                    .filter(|added| positions.contains(&added.position))
                    .for_each(|it| it.class = class);
                edits.relabelled.retain(|relabel| found.binary_search(&relabel.sample).is_err());
                edits.relabelled.extend(found.into_iter().map(|sample| Relabel { sample, class }));
            }
            Self::Noise(samples, is_noise) => {
                let outside =
                    |old: &Range<u64>| [old.start..old.end.min(samples.start), old.start.max(samples.end)..old.end];
                edits.noise = edits.noise.iter().flat_map(outside).filter(|part| !part.is_empty()).collect();
                edits.noise.extend(is_noise.then_some(samples));
                edits.noise.sort_by_key(|stretch| stretch.start);
            }
            Self::AddNote(sample, text) => edits.notes.push(Note { sample, text }),
            Self::RemoveNote(sample) => edits.notes.retain(|note| note.sample != sample),
            Self::Caliper(index, caliper) => {
                let len = edits.calipers.len();
                edits.calipers.splice(index.min(len)..(index + 1).min(len), caliper);
            }
        }
    }
}

fn add(edits: &mut Edits, position: f64, class: BeatClass) {
    edits.added.retain(|added| added.position != position);
    edits.added.push(AddedBeat { position, class });
}

fn remove(edits: &mut Edits, positions: &[f64]) {
    let found = found_among(edits, positions);
    edits.added.retain(|added| !positions.contains(&added.position));
    edits.relabelled.retain(|relabel| found.binary_search(&relabel.sample).is_err());
    edits.removed.extend(found);
}

/// The samples of those that the analysis found and the user did not add, in order.
fn found_among(edits: &Edits, positions: &[f64]) -> Vec<u64> {
    let is_found = |position: &&f64| edits.added.iter().all(|added| added.position != **position);
    let mut samples: Vec<_> = positions.iter().filter(is_found).map(|position| position.round() as u64).collect();
    samples.sort_unstable();
    samples
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_beat_keeps_its_class_and_leaves_no_trace_when_deleted() {
        let beats = [Beat { position: 100.4, class: BeatClass::Ventricular, after_gap: false }];
        let mut edits = Edits::default();
        Edit::MoveBeat { from: 100.4, to: 120.0 }.apply(&mut edits, &beats);
        assert_eq!(edits.added, [AddedBeat { position: 120.0, class: BeatClass::Ventricular }]);
        Edit::RemoveBeats(vec![120.0]).apply(&mut edits, &beats);
        assert_eq!(edits, Edits { removed: vec![100], ..Edits::default() });
    }

    #[test]
    fn noise_can_be_unmarked_in_part() {
        let mut edits = Edits::default();
        Edit::Noise(10..50, true).apply(&mut edits, &[]);
        Edit::Noise(20..30, false).apply(&mut edits, &[]);
        assert_eq!(edits.noise, [10..20, 30..50]);
    }
}
