//! What the user has picked: a stretch of time, and either a beat or one end of a caliper.

use std::ops::Range;

use isoline_dsp::filter::FilterChoice;
use isoline_review::Edit;
use isoline_signal::BeatClass;

use super::calipers::Handle;
use super::file::ReviewFile;
use super::viewport::Viewport;

#[derive(Clone, Copy)]
enum Held {
    /// A beat is known by its position.
    Beat(f64),
    Caliper(Handle),
}

#[derive(Default)]
pub struct Selection {
    samples: Option<Range<u64>>,
    held: Option<Held>,
}

impl Selection {
    pub fn samples(&self) -> Option<Range<u64>> {
        self.samples.clone()
    }

    /// Gives the selected beat's position.
    pub fn beat(&self) -> Option<f64> {
        if let Some(Held::Beat(position)) = self.held { Some(position) } else { None }
    }

    /// Gives the gripped end of a caliper.
    pub fn grip(&self) -> Option<Handle> {
        if let Some(Held::Caliper(handle)) = self.held { Some(handle) } else { None }
    }

    pub fn select_samples(&mut self, samples: Option<Range<u64>>) {
        self.samples = samples.filter(|samples| !samples.is_empty());
    }

    pub fn select_beat(&mut self, position: Option<f64>) {
        self.held = position.map(Held::Beat);
    }

    pub fn set_grip(&mut self, handle: Option<Handle>) {
        self.held = handle.map(Held::Caliper);
    }

    /// Lets go of the beat or caliper, or else of the stretch, and says whether there was one.
    pub fn release(&mut self) -> bool {
        self.held.take().is_some() || self.samples.take().is_some()
    }

    /// An edit or an undo may have removed the caliper that is gripped.
    pub fn release_missing_caliper(&mut self, file: &ReviewFile) {
        if self.grip().is_some_and(|grip| grip.caliper >= file.document().edits().calipers.len()) {
            self.held = None;
        }
    }

    /// Selects the beat after or before the selected one or the middle of the view, and gives its position.
    pub fn step_beat(&mut self, step: isize, view: &Viewport, file: &ReviewFile) -> Option<f64> {
        let beats = &file.document().findings().beats;
        let shown = view.samples(file.samples());
        let selected = self.beat().filter(|beat| shown.contains(&(*beat as u64)));
        let from = selected.unwrap_or(view.middle().min(shown.end as f64));
        let index = if step > 0 {
            beats.partition_point(|beat| beat.position <= from)
        } else {
            beats.partition_point(|beat| beat.position < from).checked_sub(1)?
        };
        let position = beats.get(index)?.position;
        self.held = Some(Held::Beat(position));
        Some(position)
    }

    pub fn relabel(&self, class: BeatClass, file: &mut ReviewFile) {
        if let Some(position) = self.beat() {
            file.edit(Edit::Relabel(vec![position], class));
        }
    }

    pub fn delete(&mut self, file: &mut ReviewFile) {
        match self.held.take() {
            Some(Held::Beat(position)) => file.edit(Edit::RemoveBeats(vec![position])),
            Some(Held::Caliper(handle)) => file.edit(Edit::Caliper(handle.caliper, None)),
            None => (),
        }
    }

    /// Moves the beat or the caliper's end. An end that lay on the trace, as `filter` shows it, stays on it.
    pub fn nudge(&mut self, samples: i64, filter: FilterChoice, file: &mut ReviewFile) {
        let last = file.samples().saturating_sub(1);
        match self.held {
            Some(Held::Beat(from)) => {
                let to = (from + samples as f64).clamp(0.0, last as f64);
                self.held = Some(Held::Beat(to));
                file.edit(Edit::MoveBeat { from, to });
            }
            Some(Held::Caliper(Handle { caliper: index, end })) => {
                let mut caliper = file.document().edits().calipers[index];
                let lane = file.browser().lanes().iter().position(|lane| lane.id == caliper.lead).unwrap_or(0);
                let value = |sample: u64| {
                    file.values(lane, sample..sample + 1, filter).first().copied().filter(|x| x.is_finite())
                };
                let was_on_trace = value(caliper.samples[end]) == Some(caliper.amplitudes[end]);
                caliper.samples[end] = caliper.samples[end].saturating_add_signed(samples).min(last);
                caliper.amplitudes[end] =
                    value(caliper.samples[end]).filter(|_| was_on_trace).unwrap_or(caliper.amplitudes[end]);
                file.edit(Edit::Caliper(index, Some(caliper)));
            }
            None => (),
        }
    }
}
