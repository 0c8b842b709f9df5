//! The live screen: a monitor's newest samples, as a bedside monitor shows them.

mod exercise;
mod exercise_panel;
mod forwarding;
mod framing;
mod lanes;
mod lead_panel;
mod overlay;
mod scope;
mod screen;
mod simulator_panel;
mod spectrogram;
mod status_bar;
mod timebase;
mod toolbar;
mod trends;
mod vitals;

use std::time::{Duration, Instant};

use anyhow::Result;
use isoline_dsp::front_end::FrontEnd;
use isoline_dsp::synth::Scenario;
use isoline_monitor::{Adjustable, LiveView, Monitor, RecordTo, Setup, Source, SourceOptions, State, Status};

use isoline_recording::{Header, OpenOptions};

use super::dialogs::{CalibrateDialog, MarkPlace};
use super::message::{LaneEdit, Lanes, LiveMessage};
use super::settings::Settings;
use super::{format, gain};
use exercise::Test;
pub use exercise::{ExerciseMessage, Protocol};
use forwarding::Forwarding;
use lanes::Pictures;

/// With no samples for this long, the figures on screen are no longer the heart's.
const STALE_AFTER: Duration = Duration::from_secs(2);
const CALIBRATION_S: f64 = 4.0;

pub struct Live {
    monitor: Monitor,
    forwarding: Forwarding,
    source: Source,
    file_options: OpenOptions,
    status: Status,
    view: LiveView,
    frozen: Option<LiveView>,
    /// The name that this device's settings are kept under, once it is known.
    device: Option<String>,
    /// The leads whose scale is the user's to give.
    unscaled: Vec<usize>,
    selected: usize,
    panel_open: bool,
    exercise_open: bool,
    test: Option<Test>,
    simulator_open: bool,
    options: SourceOptions,
    scenario: Adjustable<Scenario>,
    front_end: Option<Adjustable<FrontEnd>>,
    beat_at: Option<Instant>,
    samples_at: Instant,
    stale: bool,
    oldest_unshown: Option<Instant>,
    pictures: Pictures,
}

pub struct News {
    pub changed: bool,
    pub beat: bool,
    pub messages: Vec<isoline_monitor::Message>,
}

impl Live {
    pub fn start(setup: Setup) -> Self {
        let (source, file_options) = (setup.source.clone(), setup.options.for_files());
        let (options, scenario, front_end) = (setup.options.clone(), setup.scenario.clone(), setup.front_end.clone());
        let monitor = Monitor::start(setup);
        Self {
            status: monitor.status(),
            monitor,
            forwarding: Forwarding::default(),
            source,
            file_options,
            view: LiveView::default(),
            frozen: None,
            device: None,
            unscaled: Vec::new(),
            selected: 0,
            panel_open: false,
            exercise_open: false,
            test: None,
            simulator_open: front_end.is_some(),
            options,
            scenario,
            front_end,
            beat_at: None,
            samples_at: Instant::now(),
            stale: false,
            oldest_unshown: None,
            pictures: Pictures::default(),
        }
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    pub fn alarms(&self) -> &[isoline_signal::Alarm] {
        &self.status.alarms
    }

    pub fn finish(self) -> Result<Status> {
        let finished = self.monitor.finish();
        if let Some(forwarder) = self.forwarding.forwarder {
            crate::commands::finish_forwarding(forwarder);
        }
        Ok(finished?)
    }

    pub fn tick(&mut self, settings: &Settings) -> News {
        let monitor = &mut self.monitor;
        // The status comes first, so that once it says "ended", the view has every sample.
        let before = std::mem::replace(&mut self.status, monitor.status());
        let end = self.view.end();
        let refresh = monitor.refresh(&mut self.view);
        let mut messages = monitor.take_messages();
        messages.extend(self.forwarding.news());
        if self.view.end() != end {
            self.samples_at = Instant::now();
        }
        if refresh.new_beats > 0 {
            self.beat_at = Some(Instant::now());
        }
        if self.frozen.is_none() {
            self.oldest_unshown = self.oldest_unshown.or(refresh.oldest_read_at);
        }
        self.follow_settings(settings);
        self.test.iter_mut().for_each(|test| test.follow(&self.view, &settings.protocol, &self.monitor));

        let stale =
            self.status.state == State::Running && (self.status.link_lost || self.samples_at.elapsed() > STALE_AFTER);
        let changed = (refresh.changed && self.frozen.is_none())
            || std::mem::replace(&mut self.stale, stale) != stale
            || before.state != self.status.state
            || before.recording_failure != self.status.recording_failure
            || std::mem::discriminant(&before.disk) != std::mem::discriminant(&self.status.disk)
            || before.recording.is_some() != self.status.recording.is_some();
        News { changed, beat: refresh.new_beats > 0, messages }
    }

    /// Brings the monitor's names, filters and spectrogram in line with the settings.
    fn follow_settings(&mut self, settings: &Settings) {
        if self.device.is_none() {
            self.device = self.view.info().map(|info| lanes::device_key(info, &self.source));
            for lane in lanes::all(&self.view, settings, self.device.as_deref()).filter(|lane| !lane.data.derived()) {
                let monitor = &self.monitor;
                lane.settings.name.into_iter().for_each(|name| monitor.rename_lead(lane.index, name));
                if !lane.data.calibrated() {
                    self.unscaled.push(lane.index);
                    lane.settings
                        .mv_per_count
                        .into_iter()
                        .for_each(|scale| monitor.calibrate_lead(lane.index, Some(scale)));
                }
            }
        }
        for view in [&mut self.view].into_iter().chain(&mut self.frozen) {
            let lanes = lanes::all(view, settings, self.device.as_deref());
            let outdated = lanes.filter(|lane| lane.data.filter() != lane.settings.filter);
            for (lane, filter) in outdated.map(|lane| (lane.index, lane.settings.filter)).collect::<Vec<_>>() {
                view.set_filter(lane, filter);
            }
            self.selected = self.selected.min(view.lanes().len().saturating_sub(1));
            view.set_spectrogram_lane(Some(self.selected).filter(|_| settings.spectrogram));
        }
    }

    pub fn apply(&mut self, message: LiveMessage, settings: &mut Settings) {
        match message {
            LiveMessage::ToggleFreeze if self.frozen.is_some() => self.frozen = None,
            LiveMessage::ToggleFreeze => self.frozen = self.view.info().map(|_| self.view.clone()),
            LiveMessage::Exercise(message) => self.apply_to_test(message, settings),
            LiveMessage::TogglePanel => self.panel_open ^= true,
            LiveMessage::ToggleSimulator => self.simulator_open ^= true,
            LiveMessage::Simulate(scenario) => self.scenario.set(*scenario),
            LiveMessage::SetFrontEnd(design) => self.set_front_end(design.map(|design| *design), settings),
            LiveMessage::Inspect(lane) => (self.selected, self.panel_open) = (lane, true),
            LiveMessage::Select(lane) => self.selected = lane,
            LiveMessage::StepSelection(steps) => {
                let shown: Vec<_> = self.lanes(settings).filter(lanes::Lane::is_shown).map(|lane| lane.index).collect();
                let place = shown.partition_point(|&lane| lane < self.selected) as isize + steps;
                self.selected =
                    shown.get(place.rem_euclid(shown.len().max(1) as isize) as usize).map_or(0, |&lane| lane);
            }
            LiveMessage::Edit(lanes, edit) => {
                // A frozen picture would keep the old scale.
                self.frozen.take_if(|_| matches!(edit, LaneEdit::Scale(_)));
                self.edit(lanes, &edit, settings);
            }
            LiveMessage::Mark { sample, text } => self.monitor.mark(sample, text),
        }
        self.follow_settings(settings);
    }

    pub fn begin_test(&mut self) {
        self.test = Some(Test::begin(&mut self.view, &self.monitor));
    }

    fn apply_to_test(&mut self, message: ExerciseMessage, settings: &mut Settings) {
        let (now, monitor) = (self.view.end().saturating_sub(1), &self.monitor);
        match (message, &mut self.test) {
            (ExerciseMessage::Toggle, _) => {
                (self.exercise_open, self.panel_open) = (!self.exercise_open || self.panel_open, false)
            }
            (ExerciseMessage::SetProtocol(protocol), _) => settings.protocol = protocol,
            (ExerciseMessage::NextStage, Some(test)) => {
                test.go_to(test.stage.map(|stage| stage + 1), now, &settings.protocol, monitor)
            }
            (ExerciseMessage::Recover, Some(test)) => test.go_to(None, now, &settings.protocol, monitor),
            (ExerciseMessage::Enter((quantity, value, sample)), Some(test)) => {
                test.enter(monitor, quantity, value, sample.unwrap_or(now).max(test.start))
            }
            (ExerciseMessage::End, Some(_)) => {
                self.test = None;
                self.view.keep_findings(false);
                monitor.stop_recording();
            }
            (_, None) => (),
        }
    }

    fn set_front_end(&mut self, design: Option<FrontEnd>, settings: &Settings) {
        if let Some((running, design)) = self.front_end.as_ref().zip(design) {
            running.set(design);
        } else if !self.is_recording() {
            let (options, scenario) = (self.options.clone(), Adjustable::new(self.scenario.get()));
            let (front_end, source) = (design.map(Adjustable::new), self.source.clone());
            let (limits, target) = (settings.limits(), self.forwarding_target());
            *self = Self::start(Setup { options, limits, scenario, front_end, display: true, ..Setup::new(source) });
            self.forward(target);
            self.simulator_open = true;
        }
    }

    fn edit(&mut self, which: Lanes, edit: &LaneEdit, settings: &mut Settings) {
        let Some(device) = self.device.clone() else { return };
        for (index, lane) in self.view.lanes().iter().enumerate() {
            if !(which == Lanes::All
                || which == Lanes::One(index)
                || (which, index) == (Lanes::Selected, self.selected))
            {
                continue;
            }
            let key = lanes::lane_key(index, lane);
            let gain_on_screen = self.pictures.gain(&key, settings.mode);
            let stored = settings.devices.entry(device.clone()).or_default().entry(key).or_default();
            match *edit {
                LaneEdit::Show(shown) => stored.shown = Some(shown),
                LaneEdit::Rename(ref name) => {
                    stored.name = Some(name.clone());
                    if !lane.derived() {
                        self.monitor.rename_lead(index, name.clone());
                    }
                }
                LaneEdit::Scale(scale)
                    if self.unscaled.contains(&index)
                        && !(which == Lanes::All && lane.calibrated() && index != self.selected) =>
                {
                    (stored.mv_per_count, stored.gain) = (scale, None);
                    self.monitor.calibrate_lead(index, scale);
                }
                LaneEdit::Scale(_) => (),
                LaneEdit::Gain(gain) => stored.gain = gain,
                LaneEdit::StepGain(steps) => {
                    stored.gain =
                        stored.gain.or(gain_on_screen).map(|gain| gain::stepped(gain, steps, lane.calibrated()));
                }
                LaneEdit::Position(position) => stored.position = position.clamp(-0.5, 0.5),
                LaneEdit::Persistence(seconds) => stored.persistence_s = seconds,
                LaneEdit::Invert(inverted) => stored.inverted = inverted,
                LaneEdit::Band(band) => stored.filter.band = band,
                LaneEdit::Notch(notch) => stored.filter.notch = notch,
            }
        }
    }

    /// The samples on screen.
    fn shown(&self) -> &LiveView {
        self.frozen.as_ref().unwrap_or(&self.view)
    }

    fn lanes<'a>(&'a self, settings: &'a Settings) -> impl Iterator<Item = lanes::Lane<'a>> {
        lanes::all(self.shown(), settings, self.device.as_deref())
    }

    /// Whether it was open.
    pub fn close_panel(&mut self) -> bool {
        std::mem::take(&mut self.panel_open) || std::mem::take(&mut self.simulator_open)
    }

    pub fn can_record(&self) -> bool {
        self.status.state == State::Running
    }

    pub fn is_recording(&self) -> bool {
        self.status.recording.is_some()
    }

    pub fn start_recording(&self, to: RecordTo) {
        self.monitor.start_recording(to);
    }

    pub fn stop_recording(&self) {
        self.monitor.stop_recording();
    }

    /// Now, even when the picture is frozen: a mark tells of something that has just happened.
    pub fn mark_place(&self) -> Option<MarkPlace> {
        let sample = self.view.end().checked_sub(1).filter(|_| self.can_record())?;
        let recorded_at_s = self.status.recording.as_ref().map(|file| file.samples as f64 / self.view.rate_hz());
        Some(MarkPlace { sample, recorded_at_s })
    }

    pub fn calibration(&self, settings: &Settings) -> Option<CalibrateDialog> {
        let (view, lane) = (self.shown(), self.lanes(settings).nth(self.selected)?);
        let info = view.info()?;
        let scale = info.leads.get(lane.index)?.mv_per_count.unwrap_or(1.0) as f32;
        let counts = lane.data.newest_unfiltered((CALIBRATION_S * view.rate_hz()) as u64).iter().map(|x| x / scale);
        let bits = match info.sample_type {
            isoline_signal::SampleType::Integer { bits: bits @ ..32 } => Some(bits),
            _ => None,
        };
        Some(CalibrateDialog::new(lane.index, lane.name(), counts.collect(), view.rate_hz(), bits))
    }

    /// The file that is being written, or else the last that was, or else the one that is replayed.
    pub fn file(&self) -> Option<(std::path::PathBuf, OpenOptions)> {
        match (self.status.recording.as_ref().or(self.status.saved.as_ref()), &self.source) {
            (Some(written), _) => Some((written.path.clone(), OpenOptions::default())),
            (None, Source::Recording(path)) => Some((path.clone(), self.file_options.clone())),
            _ => None,
        }
    }

    /// The file that is being written or replayed, and for a replay, the time that the screen begins at.
    pub fn file_in_use(&self) -> Option<(std::path::PathBuf, OpenOptions, Option<f64>)> {
        const SCREEN_S: f64 = 8.0;
        let at_s = self.status.recording.is_none().then(|| self.shown().end() as f64 / self.view.rate_hz() - SCREEN_S);
        match (&self.status.recording, &self.source) {
            (Some(written), _) => Some((written.path.clone(), OpenOptions::default(), at_s)),
            (None, Source::Recording(path)) => {
                Some((path.clone(), self.file_options.clone(), at_s.filter(|at_s| at_s.is_finite())))
            }
            _ => None,
        }
    }

    /// The samples on screen and before it, as frames of scaled values.
    pub fn history(&self) -> Option<(Header, Vec<f64>)> {
        let view = self.shown();
        let mut stream = view.info()?.clone();
        (stream.nominal_rate_hz, stream.sample_type) = (view.rate_hz(), isoline_signal::SampleType::Float);
        for lead in &mut stream.leads {
            (lead.mv_per_count, lead.zero_count, lead.rails) = (lead.mv_per_count.map(|_| 1.0), 0.0, None);
        }
        let lanes = &view.lanes()[..stream.leads.len()];
        let count = lanes.iter().map(|lane| lane.newest_unfiltered(u64::MAX).len()).min().filter(|count| *count > 0)?;
        let rows: Vec<_> = lanes.iter().map(|lane| lane.newest_unfiltered(count as u64)).collect();
        let frames = (0..count).flat_map(|at| rows.iter().map(move |row| f64::from(row[at]))).collect();
        Some((Header { stream, start_time: None }, frames))
    }

    pub fn is_on_a_port(&self) -> bool {
        matches!(self.source, Source::Port(_)) && !self.is_over()
    }

    pub fn take_oldest_unshown(&mut self) -> Option<Instant> {
        self.oldest_unshown.take()
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn is_over(&self) -> bool {
        matches!(self.status.state, State::Ended | State::Failed(_))
    }

    pub fn failure(&self) -> Option<&str> {
        if let State::Failed(reason) = &self.status.state { Some(reason) } else { None }
    }

    /// A simulated file says so in its name too.
    pub fn file_prefix(&self) -> &'static str {
        if self.source == Source::Simulator { "simulated" } else { "ecg" }
    }

    fn source_name(&self) -> String {
        match &self.source {
            Source::Simulator => "Simulator".into(),
            Source::Port(port) => format::elide(port, 28),
            Source::Recording(path) | Source::Capture(path) => {
                format::elide(&path.file_name().unwrap_or_default().to_string_lossy(), 28)
            }
        }
    }

    pub fn title(&self) -> String {
        let states = [
            (self.is_recording(), ", recording"),
            (self.status.recording_failure.is_some(), ", recording failed"),
            (self.stale, ", link lost"),
            (self.frozen.is_some(), ", frozen"),
        ];
        states.into_iter().filter(|state| state.0).fold(self.source_name(), |title, state| title + state.1)
    }
}
