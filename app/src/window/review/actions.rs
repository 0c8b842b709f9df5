//! What each of the review's messages does.

use isoline_monitor::Edit;

use super::calipers::Handle;
use super::layout::{self, Layout};
use super::{Review, ReviewMessage, STANDARD_SPEED_MM_S, Switch, Tab, Tool};
use crate::window::gain;
use crate::window::settings::Settings;

impl Review {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn apply(&mut self, message: ReviewMessage, settings: &mut Settings) {
        use ReviewMessage::*;
        let len = self.browser.samples();
        match message {
            Zoom(factor, about) => self.view.zoom(factor, about.unwrap_or(self.view.middle().min(len as f64)), len),
            PanSamples(samples) => self.view.start += samples,
            PanViews(views) => self.view.start += views * self.view.span(),
            CentreOn(sample) => self.view.centre_on(sample),
            Visit(sample) => self.visit(sample),
            VisitTime(time_s) => self.visit(time_s * self.rate_hz),
            VisitEntry(index) => self.visit_entry(index),
            Show(samples) => self.view.show(samples.start..samples.end.min(len as f64)),
            SetSpeed(speed_mm_s) => self.set_speed(speed_mm_s),
            StepBeat(step) => self.step_beat(step),
            StepEvent(step) => self.step_entry(step),
            StepPlaySpeed(steps) => self.play_speed = (self.play_speed * 2f64.powi(steps)).clamp(0.125, 1024.0),
            SetLayout(layout) if layout == Layout::Sheet && !layout::has_sheet(self.browser.lanes()) => (),
            SetLayout(layout) => (self.layout, self.gains_for_mm) = (layout, 0.0),
            SetFilter(filter) => self.filter = filter,
            SetTool(tool) => self.tool = tool,
            Toggle(Switch::Paper) => settings.paper ^= true,
            Toggle(switch) if self.is_on(switch) => self.switches.retain(|on| *on != switch),
            Toggle(switch) => self.switches.push(switch),
            ShowTab(tab) => self.tab = tab,
            TogglePanel => self.tab = self.tab.xor(Some(Tab::Figures)),
            SelectLane(lane) => self.lane = lane,
            StepLane(step) => {
                let lanes = self.looks.len() as isize;
                let mut order = (1..=lanes).map(|count| (self.lane as isize + count * step).rem_euclid(lanes) as usize);
                self.lane = order.find(|&lane| self.looks[lane].shown).unwrap_or(self.lane);
            }
            ShowLane(lane, shown) => self.looks[lane].shown = shown,
            StepSelectedGain(steps) => self.apply(StepGain(Some(self.lane), steps), settings),
            StepGain(which, steps) => {
                let lanes = self.looks.iter_mut().zip(self.browser.lanes()).enumerate();
                for (_, (look, lane)) in lanes.filter(|(index, _)| which.is_none_or(|lane| lane == *index)) {
                    look.gain = look.gain.map(|gain| gain::stepped(gain, steps, lane.calibrated));
                    look.fixed = look.gain.is_some();
                }
            }
            Select(selection) => self.selection = selection.filter(|selection| !selection.is_empty()),
            SelectBeat(beat) => (self.beat, self.grip) = (beat, None),
            Grip(grip) => (self.beat, self.grip) = (None, grip),
            Nudge(samples) => self.nudge(samples),
            Relabel(class) => {
                self.beat.into_iter().for_each(|beat| self.document.edit(self::Edit::Relabel(vec![beat], class)))
            }
            Delete => match (self.beat.take(), self.grip.take()) {
                (Some(beat), _) => self.document.edit(self::Edit::RemoveBeats(vec![beat])),
                (None, Some(grip)) => self.document.edit(self::Edit::Caliper(grip.caliper, None)),
                (None, None) => (),
            },
            Edit(edit) => self.document.edit(edit),
            Amend(edit) => self.document.amend(edit),
            Undo => self.document.undo(),
            Redo => self.document.redo(),
        }
        self.grip = self.grip.filter(|grip| grip.caliper < self.document.edits().calipers.len());
        self.view.keep_within(len);
    }

    /// Lets go of the innermost thing that is held. Says whether there was one.
    pub fn back(&mut self) -> bool {
        let held = self.beat.take().is_some() | self.grip.take().is_some();
        held || self.selection.take().is_some()
            || std::mem::replace(&mut self.tool, Tool::Pan) != Tool::Pan
            || self.tab.take().is_some()
    }

    pub(super) fn speed_mm_s(&self) -> f64 {
        self.view.per_sample * self.rate_hz / f64::from(self.mm)
    }

    pub(super) fn set_speed(&mut self, speed_mm_s: f32) {
        let middle = self.view.middle().min(self.browser.samples() as f64);
        self.view.per_sample = f64::from(speed_mm_s * self.mm) / self.rate_hz;
        self.view.centre_on(middle);
    }

    fn visit(&mut self, sample: f64) {
        if !self.shows_waves() && !self.header.stream.leads.is_empty() {
            self.set_speed(STANDARD_SPEED_MM_S);
        }
        self.view.centre_on(sample);
    }

    fn visit_entry(&mut self, index: usize) {
        if let Some(start) = self.document.entries().get(index).map(|entry| entry.samples.start as f64) {
            self.entry = Some(index);
            self.visit(start);
        }
    }

    fn step_entry(&mut self, step: isize) {
        let (entries, shown) = (self.document.entries(), self.view.samples(self.browser.samples()));
        let current =
            self.entry.filter(|&index| entries.get(index).is_some_and(|entry| shown.contains(&entry.samples.start)));
        let first_shown = entries.partition_point(|entry| entry.samples.start < shown.start);
        let next = current.map_or(first_shown.checked_add_signed(step.min(0)), |index| index.checked_add_signed(step));
        next.into_iter().for_each(|index| self.visit_entry(index));
    }

    fn step_beat(&mut self, step: isize) {
        let (beats, shown) = (&self.document.findings().beats, self.view.samples(self.browser.samples()));
        let from = self
            .beat
            .filter(|beat| shown.contains(&(*beat as u64)))
            .unwrap_or(self.view.middle().min(shown.end as f64));
        let index = match step {
            1.. => Some(beats.partition_point(|beat| beat.position <= from)),
            _ => beats.partition_point(|beat| beat.position < from).checked_sub(1),
        };
        if let Some(position) = index.and_then(|index| beats.get(index)).map(|beat| beat.position) {
            (self.beat, self.grip) = (Some(position), None);
            self.visit(position);
        }
    }

    fn nudge(&mut self, samples: i64) {
        let last = self.browser.samples().saturating_sub(1);
        if let Some(Handle { caliper: index, end }) = self.grip {
            let mut caliper = self.document.edits().calipers[index];
            let lane = self.browser.lanes().iter().position(|lane| lane.id == caliper.lead).unwrap_or(0);
            let value =
                |sample: u64| self.samples_of(lane, sample..sample + 1).1.first().copied().filter(|x| x.is_finite());
            let was_on_trace = value(caliper.samples[end]) == Some(caliper.amplitudes[end]);
            caliper.samples[end] = caliper.samples[end].saturating_add_signed(samples).min(last);
            caliper.amplitudes[end] =
                value(caliper.samples[end]).filter(|_| was_on_trace).unwrap_or(caliper.amplitudes[end]);
            self.document.edit(Edit::Caliper(index, Some(caliper)));
        } else if let Some(from) = self.beat {
            let to = *self.beat.insert((from + samples as f64).clamp(0.0, last as f64));
            self.document.edit(Edit::MoveBeat { from, to });
        }
    }
}
