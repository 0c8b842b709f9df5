//! What analysis found in a file, and the same with the user's edits.

use std::collections::HashMap;
use std::ops::Range;

use isoline_dsp::alarms::Change;
use isoline_dsp::analyser::{DescribedBeat, News};
use isoline_dsp::median::Measurements;
use isoline_dsp::rhythm;
use isoline_recording::Edits;
use isoline_signal::{Alarm, Beat, Condition, Episode, Quality, Waves};

/// Every list is in order of time, and places are sample indices.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub rate_hz: f64,
    pub len: u64,
    pub beats: Vec<Beat>,
    /// One for each beat, as are `groups` and `sizes`.
    pub waves: Vec<Waves>,
    pub groups: Vec<Option<u16>>,
    pub sizes: Vec<f32>,
    /// The analysed leads' names, each with its quality in every second.
    pub leads: Vec<(String, Vec<Quality>)>,
    /// Of the median beat of each stretch that has one.
    pub measurements: Vec<(Range<u64>, Measurements)>,
    /// Where no main lead is good, though one is attached.
    pub noise: Vec<Range<u64>>,
    pub gaps: Vec<Range<u64>>,
    /// Noise, gaps and the stretches with every lead off, joined.
    pub unreadable: Vec<Range<u64>>,
    pub episodes: Vec<Episode>,
    /// What a live monitor would have raised. Edits change nothing here.
    pub alarms: Vec<Alarm>,
    changes: Vec<Change>,
    arrests: Vec<Episode>,
    pub(super) links_lost: Vec<Range<u64>>,
    off: Vec<Range<u64>>,
}

/// In order, with those that touch made one.
fn joined(stretches: impl IntoIterator<Item = Range<u64>>) -> Vec<Range<u64>> {
    let mut sorted: Vec<_> = stretches.into_iter().filter(|stretch| !stretch.is_empty()).collect();
    sorted.sort_by_key(|stretch| stretch.start);
    let mut joined = Vec::new();
    sorted.into_iter().for_each(|stretch| crate::view::add_range(&mut joined, stretch));
    joined
}

/// What is left of `stretches` outside the ordered `holes`.
fn without<'a>(stretches: impl Iterator<Item = &'a Range<u64>>, holes: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut left = Vec::new();
    for stretch in stretches {
        let (mut start, later) = (stretch.start, &holes[holes.partition_point(|hole| hole.end <= stretch.start)..]);
        for hole in later.iter().take_while(|hole| hole.start < stretch.end) {
            left.push(std::mem::replace(&mut start, hole.end)..hole.start);
        }
        left.push(start..stretch.end);
    }
    left.retain(|stretch| !stretch.is_empty());
    left
}

/// Whether any of the ordered `stretches` reaches into `samples`.
pub(super) fn touches(stretches: &[Range<u64>], samples: Range<u64>) -> bool {
    let first = stretches.partition_point(|stretch| stretch.end <= samples.start);
    stretches.get(first).is_some_and(|stretch| stretch.start < samples.end)
}

impl Findings {
    pub fn new(rate_hz: f64, len: u64) -> Self {
        Self { rate_hz, len, ..Self::default() }
    }

    /// For beats of which no more is known.
    pub fn set_beats(&mut self, beats: Vec<Beat>) {
        let bare = |beat| DescribedBeat { beat, group: None, waves: Waves::default(), size: f32::NAN };
        self.replace_beats(beats.into_iter().map(bare));
    }

    fn replace_beats(&mut self, beats: impl IntoIterator<Item = DescribedBeat>) {
        (self.beats, self.waves, self.groups, self.sizes) = Default::default();
        beats.into_iter().for_each(|beat| self.push(beat));
    }

    fn push(&mut self, DescribedBeat { beat, group, waves, size }: DescribedBeat) {
        self.beats.push(beat);
        self.waves.push(waves);
        self.groups.push(group);
        self.sizes.push(size);
    }

    pub(crate) fn take(&mut self, news: &News) {
        news.described.iter().for_each(|beat| self.push(*beat));
        for second in &news.seconds {
            self.leads.iter_mut().zip(&second.leads).for_each(|((_, seconds), quality)| seconds.push(*quality));
            match second.overall {
                Quality::Good => (),
                Quality::Noisy | Quality::Clipped => crate::view::add_range(&mut self.noise, second.samples.clone()),
                Quality::Off => crate::view::add_range(&mut self.off, second.samples.clone()),
            }
        }
        let measured = news
            .medians
            .iter()
            .filter_map(|(stretch, median)| Some((stretch.clone(), median.as_ref()?.measurements.clone())));
        self.measurements.extend(measured);
        self.changes.extend(&news.alarms);
        self.arrests.extend_from_slice(&news.arrests);
    }

    /// Works out what follows from the beats and the noise.
    pub(crate) fn concluded(mut self) -> Self {
        self.alarms = crate::alarms::history(&self.changes, &self.links_lost, self.len, self.rate_hz);
        let arrests = |kind| joined(self.arrests.iter().filter(|it| it.kind == kind).map(|it| it.samples.clone()));
        let (vf, asystole) = (arrests(Condition::Vf), arrests(Condition::Asystole));
        self.unreadable = joined([&self.noise, &self.gaps, &self.off, &vf].into_iter().flatten().cloned());
        self.measurements.retain(|(stretch, _)| !touches(&vf, stretch.clone()));
        self.episodes = rhythm::episodes(&self.beats, &self.unreadable, self.rate_hz);
        self.episodes
            .retain(|it| it.kind != Condition::Af || !rhythm::has_p_waves(&self.beats, &self.waves, &it.samples));
        let af: Vec<_> =
            self.episodes.iter().filter(|it| it.kind == Condition::Af).map(|it| it.samples.clone()).collect();
        for (_, it) in self.measurements.iter_mut().filter(|(stretch, _)| touches(&af, stretch.clone())) {
            (it.p_ms, it.pr_ms) = (None, None);
        }
        self.episodes.extend(rhythm::final_asystole(&self.beats, &self.unreadable, self.len, self.rate_hz));
        let explained = joined(vf.iter().chain(&asystole).cloned());
        let is_stop = |it: &Episode| it.kind == Condition::Asystole;
        let stops = self.episodes.extract_if(.., |it| is_stop(it)).map(|it| it.samples);
        let off = self.off.iter().filter(|off| !touches(&self.links_lost, (*off).clone()));
        let others = [
            (Condition::Asystole, joined(stops.chain(asystole))),
            (Condition::Vf, vf),
            (Condition::Noise, without(self.noise.iter(), &explained)),
            (Condition::LeadOff, without(off, &explained)),
            (Condition::LinkLost, self.links_lost.clone()),
        ];
        for (kind, stretches) in others {
            self.episodes.extend(stretches.into_iter().map(|samples| Episode { kind, samples }));
        }
        self.episodes.sort_by_key(|episode| (episode.samples.start, episode.kind));
        self
    }

    /// An edit still finds its beat when a new analysis has moved that a little.
    pub fn edited(&self, edits: &Edits) -> Self {
        const SAME_BEAT_S: f64 = 0.08;
        let index_near = |position: f64| {
            let after = self.beats.partition_point(|beat| beat.position < position);
            let distance = |index: &usize| (self.beats[*index].position - position).abs();
            let nearest = (after.saturating_sub(1)..self.beats.len().min(after + 1))
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.filter(|index| distance(index) <= SAME_BEAT_S * self.rate_hz)
        };
        let mut changes = HashMap::new();
        changes.extend(edits.relabelled.iter().filter_map(|it| Some((index_near(it.sample as f64)?, Some(it.class)))));
        let gone =
            edits.removed.iter().map(|&sample| sample as f64).chain(edits.added.iter().map(|added| added.position));
        changes.extend(gone.filter_map(|position| Some((index_near(position)?, None))));

        let (mut beats, mut follows_gap) = (Vec::new(), false);
        for (index, beat) in self.beats.iter().enumerate() {
            follows_gap |= beat.after_gap;
            if let Some(class) = changes.get(&index).copied().unwrap_or(Some(beat.class)) {
                let beat = Beat { class, after_gap: std::mem::take(&mut follows_gap), ..*beat };
                beats.push(DescribedBeat {
                    beat,
                    group: self.groups[index],
                    waves: self.waves[index],
                    size: self.sizes[index],
                });
            }
        }
        for added in edits.added.iter().filter(|added| (0.0..=self.len as f64).contains(&added.position)) {
            let at = beats.partition_point(|other| other.beat.position < added.position);
            let is_parted = |other: &DescribedBeat| {
                let (one, other) = (other.beat.sample(), added.position as u64);
                touches(&self.gaps, one.min(other)..one.max(other))
                    || touches(&self.off, one.min(other)..one.max(other))
            };
            let after_gap = beats[..at].last().is_none_or(is_parted);
            if let Some(next) = beats.get_mut(at) {
                next.beat.after_gap = is_parted(next);
            }
            let beat = Beat { position: added.position, class: added.class, after_gap };
            beats.insert(at, DescribedBeat { beat, group: None, waves: Waves::default(), size: f32::NAN });
        }
        let mut edited = self.clone();
        edited.replace_beats(beats);
        let marked = joined(edits.noise.iter().cloned());
        edited.measurements.retain(|(stretch, _)| !touches(&marked, stretch.clone()));
        edited.noise = joined(marked.into_iter().chain(self.noise.iter().cloned()));
        edited.concluded()
    }

    /// The indices of the beats in `samples`.
    pub fn beats_in(&self, samples: &Range<u64>) -> Range<usize> {
        let index = |sample: u64| self.beats.partition_point(|beat| beat.position < sample as f64);
        index(samples.start)..if samples.end >= self.len { self.beats.len() } else { index(samples.end) }
    }
}
