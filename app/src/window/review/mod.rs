//! The review screen: a recording from a whole day down to one sample, with calipers, panels and edits.

mod annotations;
mod calipers;
mod charts;
mod exercise;
mod groups;
mod layout;
mod message;
mod overview;
mod palette;
mod panel;
mod pointer;
mod screen;
mod spectrogram;
mod toolbar;
mod traces;
mod viewport;

use std::ops::Range;
use std::path::PathBuf;
use std::time::Instant;

use isoline_dsp::filter::FilterChoice;
use isoline_monitor::{Browser, Document, Edit, Error, Saver};
use isoline_recording::{Header, OpenOptions};
use isoline_signal::BeatClass;

use self::calipers::Handle;
pub use self::layout::Layout;
pub use self::message::{ReviewMessage, Switch, Tool};
pub use self::panel::Tab;
use self::traces::Look;
use self::viewport::Viewport;
use super::dialogs::MarkPlace;
use super::files::Opened;
use super::gain;
use super::settings::Settings;

const STANDARD_SPEED_MM_S: f32 = 25.0;
const MOST_SHOWN_AT_FIRST: usize = 16;
/// A file of no more values than this is analysed before a screenshot is taken.
const QUICKLY_ANALYSED_VALUES: u64 = 4_000_000;
/// A growing file is analysed again once it is this much longer, and this share.
const REANALYSE_AFTER_S: f64 = 5.0;
const REANALYSE_AFTER_SHARE: f64 = 0.005;

/// What is in view at first.
#[derive(Clone, Copy, Default)]
pub struct Opening {
    pub at_s: Option<f64>,
    pub span_s: Option<f64>,
    pub layout: Option<Layout>,
    pub tab: Option<Tab>,
}

pub struct Review {
    pub path: PathBuf,
    pub options: OpenOptions,
    header: Header,
    rate_hz: f64,
    browser: Browser,
    document: Document,
    /// Until the window's size is known.
    opening: Option<Opening>,
    view: Viewport,
    /// Points in a millimetre.
    mm: f32,
    layout: Layout,
    filter: FilterChoice,
    looks: Vec<Look>,
    lane: usize,
    tool: Tool,
    switches: Vec<Switch>,
    tab: Option<Tab>,
    selection: Option<Range<u64>>,
    /// The selected beat's position.
    beat: Option<f64>,
    grip: Option<Handle>,
    /// The entry that was last visited.
    entry: Option<usize>,
    play_speed: f64,
    ticked_at: Instant,
    // What drawing carries from one frame to the next.
    shown_state: (Option<u32>, bool, u64),
    gains_for_mm: f32,
    baselines: Vec<f32>,
    drag: Option<pointer::Drag>,
    menu_at: f64,
    pointed_at: Option<u64>,
    overview: overview::Overview,
    group_pictures: groups::Pictures,
    waterfall: Option<spectrogram::Picture>,
}

pub fn class_name(class: BeatClass) -> &'static str {
    match class {
        BeatClass::Normal => "Normal",
        BeatClass::Supraventricular => "Supraventricular",
        BeatClass::Ventricular => "Ventricular",
        BeatClass::Fusion => "Fusion",
        BeatClass::Unknown => "Paced or unknown",
    }
}

impl Review {
    /// It reads the file's tables, so it belongs on a job's thread.
    pub fn new(Opened { path, options, recording }: Opened, opening: Opening) -> Result<Self, Error> {
        let (header, rate_hz) = (recording.header().clone(), recording.rate_hz());
        let document = Document::new(&path, recording.reopen()?)?;
        let browser = Browser::new(recording)?;
        let lanes = browser.lanes();
        let look = |(index, lane): (usize, &isoline_monitor::ReviewLane)| Look {
            shown: !lane.derived && index < MOST_SHOWN_AT_FIRST,
            ..Look::default()
        };
        let is_resting_ecg =
            lanes.len() >= 12 && layout::has_sheet(lanes) && browser.samples() as f64 <= 30.0 * rate_hz;
        Ok(Self {
            looks: lanes.iter().enumerate().map(look).collect(),
            lane: lanes.iter().position(|lane| !lane.derived && lane.name.eq_ignore_ascii_case("II")).unwrap_or(0),
            layout: opening.layout.unwrap_or(if is_resting_ecg { Layout::Sheet } else { Layout::Stacked }),
            tab: opening.tab.or(header.stream.leads.is_empty().then_some(Tab::Hrv)),
            opening: Some(opening),
            view: Viewport { start: 0.0, per_sample: 1.0, length_pt: 1.0 },
            mm: 1.0,
            filter: FilterChoice::default(),
            tool: Tool::Pan,
            switches: Vec::new(),
            selection: None,
            beat: None,
            grip: None,
            entry: None,
            play_speed: 1.0,
            ticked_at: Instant::now(),
            shown_state: (None, true, 0),
            gains_for_mm: 0.0,
            baselines: Vec::new(),
            drag: None,
            menu_at: 0.0,
            pointed_at: None,
            overview: Default::default(),
            group_pictures: Default::default(),
            waterfall: None,
            path,
            options,
            header,
            rate_hz,
            browser,
            document,
        })
    }

    pub fn close(self) -> Saver {
        self.document.close()
    }

    fn is_on(&self, switch: Switch) -> bool {
        self.switches.contains(&switch)
    }

    fn lane_id(&self, lane: usize) -> usize {
        self.browser.lanes()[lane].id
    }

    fn is_quickly_analysed(&self) -> bool {
        self.browser.samples() * self.header.stream.leads.len() as u64 <= QUICKLY_ANALYSED_VALUES
    }

    /// Whether the picture has all that it will soon have.
    pub fn is_settled(&self) -> bool {
        self.opening.is_none()
            && self.browser.is_settled()
            && (self.document.is_analysed() || !self.is_quickly_analysed())
    }

    /// Says whether the picture changed.
    pub fn tick(&mut self, failures: &mut Vec<Error>) -> bool {
        let (len, elapsed_s) =
            (self.browser.samples(), std::mem::replace(&mut self.ticked_at, Instant::now()).elapsed().as_secs_f64());
        // The first picture comes before a long analysis.
        let may_analyse = self.is_quickly_analysed() || self.opening.is_none() && self.browser.is_settled();
        let follows_end = self.browser.is_growing() && self.view.samples(len).end == len && self.drag.is_none();
        let changed = self.browser.receive(failures);
        self.document.receive(failures);
        let unanalysed = self.browser.samples().saturating_sub(self.document.findings().len) as f64;
        let enough = if self.browser.is_growing() {
            (REANALYSE_AFTER_S * self.rate_hz).max(REANALYSE_AFTER_SHARE * len as f64)
        } else {
            0.0
        };
        if may_analyse && (!self.document.is_analysed() || changed && unanalysed > enough) {
            self.document.analyse();
        }
        if follows_end {
            self.view.start += (self.browser.samples() - len.min(self.browser.samples())) as f64;
        }
        let is_playing = self.is_on(Switch::Play);
        if is_playing {
            self.view.start += elapsed_s * self.play_speed * self.rate_hz;
            self.switches.retain(|switch| *switch != Switch::Play || self.view.samples(len).end < len);
        }
        let state = (self.document.progress(), self.document.is_saved(), self.document.revision());
        std::mem::replace(&mut self.shown_state, state) != state || changed || is_playing
    }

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

    fn speed_mm_s(&self) -> f64 {
        self.view.per_sample * self.rate_hz / f64::from(self.mm)
    }

    fn set_speed(&mut self, speed_mm_s: f32) {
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

    /// Under the pointer, or else in the middle.
    pub fn note_place(&self) -> MarkPlace {
        let sample = self.pointed_at.unwrap_or(self.view.middle() as u64).min(self.browser.samples().saturating_sub(1));
        MarkPlace { sample, recorded_at_s: Some(sample as f64 / self.rate_hz) }
    }

    pub fn start_s(&self) -> f64 {
        self.view.start / self.rate_hz
    }

    pub fn duration_s(&self) -> f64 {
        self.browser.samples() as f64 / self.rate_hz
    }

    pub fn selection_s(&self) -> Option<Range<f64>> {
        self.selection
            .as_ref()
            .map(|selection| selection.start as f64 / self.rate_hz..selection.end as f64 / self.rate_hz)
    }

    pub fn filter(&self) -> FilterChoice {
        self.filter
    }

    pub fn document(&self) -> &Document {
        &self.document
    }
}
