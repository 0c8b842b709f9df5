//! The review screen: a recording from a whole day down to one sample, with calipers, panels and edits.

mod actions;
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
use isoline_monitor::{Browser, Document, Error, Saver};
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

const STANDARD_SPEED_MM_S: f32 = 25.0;
const MOST_SHOWN_AT_FIRST: usize = 16;
/// A file of no more values than this is analysed before a screenshot is taken.
const QUICKLY_ANALYSED_VALUES: u64 = 4_000_000;
/// A growing file is analysed again once it is this much longer, and this share.
const REANALYSE_AFTER_S: f64 = 5.0;
const REANALYSE_AFTER_SHARE: f64 = 0.005;

/// How a review begins.
#[derive(Clone, Copy, Default)]
pub struct Opening {
    pub at_s: Option<f64>,
    pub span_s: Option<f64>,
    pub layout: Option<Layout>,
    pub tab: Option<Tab>,
    /// The file is deleted at exit.
    pub is_temporary: bool,
}

pub struct Review {
    pub path: PathBuf,
    pub options: OpenOptions,
    pub is_temporary: bool,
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
            is_temporary: opening.is_temporary,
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
