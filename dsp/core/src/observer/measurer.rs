//! What each beat and each second shows by itself. This is most of the work, and the cores share it.

use isoline_signal::{Beat, BeatClass};
use rayon::prelude::*;

use super::{DescribedBeat, SampleBuffer};
use crate::classes::Classifier;
use crate::excerpt::{Excerpt, Timing};
use crate::quality::{Reader, Reading, Waveform};
use crate::waves;

const QRS_REACH_S: f64 = 0.06;
/// Fewer subjects than this take less time than waking another thread.
const SUBJECTS_PER_TASK: usize = 16;

/// What each lead shows in one second.
pub(super) type Readings = Vec<(Reading, Option<Waveform>)>;

pub(super) struct Measured {
    pub beats: Vec<(DescribedBeat, Timing)>,
    pub seconds: Vec<Readings>,
}

pub(super) struct Measurer {
    classifier: Classifier,
    reader: Reader,
    next_beat: usize,
    next_second: u64,
}

/// In small tasks, so that the cores finish together.
fn each<T: Sync, R: Send>(subjects: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    subjects.par_iter().with_min_len(SUBJECTS_PER_TASK / 2).with_max_len(SUBJECTS_PER_TASK).map(work).collect()
}

/// The main leads around a beat. One that has no vote is empty.
fn voting_excerpt(buffer: &SampleBuffer, position: f64) -> Excerpt<'_> {
    let mut around = buffer.around(position, buffer.main.iter().copied());
    let voters = buffer.voters(position);
    for (samples, lead) in around.leads.iter_mut().zip(&buffer.main) {
        if !voters.clone().any(|voter| voter == *lead) {
            *samples = &[];
        }
    }
    around
}

fn size(buffer: &SampleBuffer, position: f64) -> f32 {
    let (centre, reach) = (position.round() as i64, buffer.samples(QRS_REACH_S));
    let qrs =
        buffer.row(buffer.voters(position).next().unwrap_or(buffer.main[0]), centre - reach..centre + reach + 1).iter();
    let (low, high) = qrs.fold((f32::NAN, f32::NAN), |(low, high), &x| (low.min(x), high.max(x)));
    high - low
}

fn read(buffer: &SampleBuffer, second: u64, reader: &Reader) -> Readings {
    let context = buffer.context(second);
    let beats = buffer.beats_in(context.clone()).iter();
    let beats: Vec<_> = beats.map(|beat| beat.position - context.start as f64).collect();
    let read = |(lead, facts)| {
        reader.read_closely(buffer.row(lead, context.clone()), facts, &beats, buffer.main.contains(&lead))
    };
    buffer.facts.iter().enumerate().map(read).collect()
}

impl Measurer {
    pub fn new(buffer: &SampleBuffer) -> Self {
        let classifier = Classifier::new(buffer.rate_hz, buffer.main.len());
        Self { classifier, reader: Reader::new(buffer.rate_hz), next_beat: 0, next_second: 0 }
    }

    /// Takes on the beats and the seconds that have become due.
    pub fn measure(&mut self, buffer: &SampleBuffer) -> Measured {
        let due_beats: Vec<_> =
            (self.next_beat..).map_while(|index| buffer.beat(index).zip(buffer.timing(index))).collect();
        // A last sliver of a second is too short to judge.
        let is_due = |&second: &u64| {
            buffer.context(second).end <= buffer.settled()
                && (buffer.second(second) + buffer.second(second + 1)) / 2 < buffer.end
        };
        let due_seconds: Vec<_> = (self.next_second..).take_while(is_due).collect();
        self.next_beat += due_beats.len();
        self.next_second += due_seconds.len() as u64;

        let around = |beat: &Timing| voting_excerpt(buffer, beat.position);
        let classifier = &mut self.classifier;
        let mut classify =
            || due_beats.iter().map(|(_, beat)| classifier.classify(&around(beat), *beat)).collect::<Vec<_>>();
        let mark =
            || each(&due_beats, |(_, beat)| (waves::delineate(&around(beat), *beat), size(buffer, beat.position)));
        let read = || each(&due_seconds, |&second| read(buffer, second, &self.reader));
        let (classes, (marks, seconds)) = if due_beats.len() < SUBJECTS_PER_TASK {
            (classify(), (mark(), read()))
        } else {
            rayon::join(classify, || rayon::join(mark, read))
        };

        let mut beats = Vec::with_capacity(due_beats.len());
        for ((&(beat, timing), (class, group)), (mut waves, size)) in due_beats.iter().zip(classes).zip(marks) {
            if class == BeatClass::Ventricular {
                (waves.p_on, waves.p_peak, waves.p_off) = (None, None, None);
            }
            beats.push((DescribedBeat { beat: Beat { class, ..*beat }, group, waves, size }, timing));
        }
        Measured { beats, seconds }
    }
}
