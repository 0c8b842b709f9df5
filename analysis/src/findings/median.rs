//! Which beats go into a median, and which of its figures have a meaning.

use std::ops::Range;

use isoline_dsp_core::excerpt::Timing;
use isoline_dsp_core::median::{MIN_BEATS, Measurements, MedianBeat};
use isoline_signal::{Beat, BeatClass, Quality, SampleIndex, Waves, stretches};

use super::{Findings, Withheld};
use crate::timeline::{Span, State, indices_in};

/// Beats are alike if they have all of this in common.
#[derive(Clone, Copy, PartialEq)]
struct Kind {
    state: State,
    class: BeatClass,
    group: Option<u16>,
}

/// The readable beats in `samples`, outside the `rough` stretches, of the commonest kind, which is a normal one if there are enough. Ventricular beats
/// never stand for the heart. `beats` count, and `groups` has one entry for each.
pub(crate) fn choose_median_beats(
    beats: &[Beat],
    groups: &[Option<u16>],
    spans: &[Span],
    rough: &[Range<u64>],
    samples: &Range<u64>,
    rate_hz: f64,
) -> Vec<Timing> {
    let mut kinds: Vec<(Kind, Vec<usize>)> = Vec::new();
    for span in spans.iter().filter(|span| matches!(span.state, State::Readable(_))) {
        for index in indices_in(beats, &(span.start.0.max(samples.start)..span.end.0.min(samples.end))) {
            if stretches::touch(rough, &(beats[index].sample()..beats[index].sample() + 1)) {
                continue;
            }
            let kind = Kind { state: span.state, class: beats[index].class, group: groups[index] };
            match kinds.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, members)) => members.push(index),
                None => kinds.push((kind, vec![index])),
            }
        }
    }
    kinds.retain(|(kind, members)| {
        let is_untold = kind.class == BeatClass::Unknown && kind.group.is_none();
        members.len() >= MIN_BEATS && !is_untold && !matches!(kind.class, BeatClass::Ventricular | BeatClass::Fusion)
    });
    let chosen = kinds.into_iter().max_by_key(|(kind, members)| (kind.class == BeatClass::Normal, members.len()));
    chosen.map_or_else(Vec::new, |(_, members)| {
        members.into_iter().map(|index| Timing::of(beats, index, rate_hz)).collect()
    })
}

/// The measurements of a median over `samples`, without P and PR if that reaches into a stretch `without_p` waves.
pub(crate) fn meaningful(measured: &Measurements, without_p: &[Range<u64>], samples: &Range<u64>) -> Measurements {
    let mut measured = measured.clone();
    if stretches::touch(without_p, samples) {
        withhold_p(&mut measured);
    }
    measured
}

fn withhold_p(measured: &mut Measurements) {
    measured.p_ms = None;
    measured.pr_ms = None;
    measured.leads.iter_mut().for_each(|lead| lead.p_mv = None);
}

impl Findings {
    /// The beats that make the median of a stretch.
    pub fn median_beats(&self, samples: Range<SampleIndex>) -> Result<Vec<Timing>, Withheld> {
        let spans = self.spans(samples.clone());
        let samples = SampleIndex::unwrap_range(samples);
        let chosen = choose_median_beats(&self.beats, &self.groups, spans, self.rough(), &samples, self.rate_hz);
        match self.commonest_state(&samples) {
            _ if !chosen.is_empty() => Ok(chosen),
            None | Some(State::Readable(_)) => Err(Withheld::TooFewLikeBeats),
            Some(state) => Err(Withheld::Meaningless(state)),
        }
    }

    /// Whether the lead with this name may lend its samples at a beat to a median. One that was not graded may.
    pub fn is_lead_good(&self, name: &str, SampleIndex(sample): SampleIndex) -> bool {
        let grades = self.leads.iter().find(|(known, _)| known == name).map(|(_, grades)| grades);
        let grade = grades.and_then(|grades| grades.get((sample as f64 / self.rate_hz) as usize));
        grade.is_none_or(|grade| *grade == Quality::Good)
    }

    /// Takes from the median of some [`median_beats`](Self::median_beats) what has no meaning in their rhythm.
    pub fn interpret_median(&self, median: &mut MedianBeat, beats: &[Timing]) {
        if beats.iter().any(|beat| !self.state_at(SampleIndex(beat.position as u64)).has_p_waves()) {
            withhold_p(&mut median.measurements);
            median.waves = Waves { p_on: None, p_peak: None, p_off: None, ..median.waves };
        }
    }

    /// The state that takes the most of a stretch.
    pub(crate) fn commonest_state(&self, samples: &Range<u64>) -> Option<State> {
        let mut totals: Vec<(State, u64)> = Vec::new();
        for span in self.spans(SampleIndex::wrap_range(samples.clone())) {
            let shared = stretches::shared(&[span.samples()], samples);
            match totals.iter_mut().find(|(state, _)| *state == span.state) {
                Some((_, total)) => *total += shared,
                None => totals.push((span.state, shared)),
            }
        }
        totals.into_iter().max_by_key(|(_, total)| *total).map(|(state, _)| state)
    }
}
