//! What each beat and each second shows by itself. This is most of the work, and the cores share it.

use isoline_signal::{Beat, BeatClass};
use rayon::prelude::*;

use super::DescribedBeat;
use super::trail::Trail;
use crate::alarms::Glimpse;
use crate::classes::Classifier;
use crate::excerpt::Timing;
use crate::quality::{self, Reader, Reading};
use crate::waves;

const QRS_REACH_S: f64 = 0.06;
/// Fewer subjects than this take less time than waking another thread.
const SUBJECTS_PER_TASK: usize = 16;

/// Of each lead in one second.
pub(super) type Readings = (Vec<Reading>, Vec<Option<Glimpse>>);

pub(super) struct Measured {
    pub beats: Vec<(DescribedBeat, Timing)>,
    pub seconds: Vec<Readings>,
    /// Every beat and every second before this sample has been measured.
    pub complete_to: i64,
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

fn size(trail: &Trail, position: f64) -> f32 {
    let (centre, reach) = (position.round() as i64, trail.samples(QRS_REACH_S));
    let qrs = trail.row(trail.main[0], centre - reach..centre + reach + 1).iter();
    let (low, high) = qrs.fold((f32::NAN, f32::NAN), |(low, high), &x| (low.min(x), high.max(x)));
    high - low
}

fn read(trail: &Trail, second: u64, reader: &Reader) -> Readings {
    let context = trail.context(second);
    let beats = trail.beats_in(context.clone()).iter();
    let beats: Vec<_> = beats.map(|beat| beat.position - context.start as f64).collect();
    let read = |(lead, facts)| {
        reader.read_closely(trail.row(lead, context.clone()), facts, &beats, trail.main.contains(&lead))
    };
    trail.facts.iter().enumerate().map(read).collect()
}

impl Measurer {
    pub fn new(trail: &Trail) -> Self {
        let classifier = Classifier::new(trail.rate_hz, trail.main.len());
        Self { classifier, reader: Reader::new(trail.rate_hz), next_beat: 0, next_second: 0 }
    }

    /// Takes on the beats and the seconds that have become due.
    pub fn measure(&mut self, trail: &Trail) -> Measured {
        let due_beats: Vec<_> =
            (self.next_beat..).map_while(|index| trail.beat(index).zip(trail.timing(index))).collect();
        // A last sliver of a second is too short to judge.
        let is_due = |&second: &u64| {
            trail.context(second).end <= trail.settled()
                && (trail.second(second) + trail.second(second + 1)) / 2 < trail.end
        };
        let due_seconds: Vec<_> = (self.next_second..).take_while(is_due).collect();
        self.next_beat += due_beats.len();
        self.next_second += due_seconds.len() as u64;

        let around = |beat: &Timing| trail.around(beat.position, trail.main.iter().copied());
        let classifier = &mut self.classifier;
        let mut classify =
            || due_beats.iter().map(|(_, beat)| classifier.classify(&around(beat), *beat)).collect::<Vec<_>>();
        let mark =
            || each(&due_beats, |(_, beat)| (waves::delineate(&around(beat), *beat), size(trail, beat.position)));
        let read = || each(&due_seconds, |&second| read(trail, second, &self.reader));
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
        let unmeasured = trail.beat(self.next_beat).map_or(i64::MAX, |beat| beat.position as i64);
        Measured {
            beats,
            seconds,
            complete_to: unmeasured.min(trail.settled() - trail.samples(quality::CONTEXT_S) - 1),
        }
    }
}
