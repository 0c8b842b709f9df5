//! What a user can ask of the review.

use std::ops::Range;

use isoline_dsp::filter::FilterChoice;
use isoline_monitor::Edit;
use isoline_signal::BeatClass;

use super::calipers::Handle;
use super::layout::Layout;
use super::panel::Tab;
use crate::window::message::Message;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Pan,
    Caliper,
    Select,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Switch {
    Paper,
    WaveMarks,
    Reference,
    Spectrogram,
    Snap,
    March,
    Play,
}

pub enum ReviewMessage {
    /// About a sample, or the middle.
    Zoom(f64, Option<f64>),
    PanSamples(f64),
    /// In widths of the view.
    PanViews(f64),
    CentreOn(f64),
    /// Centres on it, at the standard speed if the view is too wide to show waves.
    Visit(f64),
    VisitTime(f64),
    VisitEntry(usize),
    Show(Range<f64>),
    SetSpeed(f32),
    StepBeat(isize),
    StepEvent(isize),
    StepPlaySpeed(i32),
    SetLayout(Layout),
    SetFilter(FilterChoice),
    SetTool(Tool),
    Toggle(Switch),
    ShowTab(Option<Tab>),
    TogglePanel,
    SelectLane(usize),
    StepLane(isize),
    ShowLane(usize, bool),
    /// Of one lane, or all.
    StepGain(Option<usize>, i32),
    StepSelectedGain(i32),
    Select(Option<Range<u64>>),
    SelectBeat(Option<f64>),
    Grip(Option<Handle>),
    /// Moves the gripped end of a caliper, or the selected beat, by so many samples.
    Nudge(i64),
    Relabel(BeatClass),
    /// The selected beat, or the gripped caliper.
    Delete,
    Edit(Edit),
    /// Goes on with the last edit, as a drag does.
    Amend(Edit),
    Undo,
    Redo,
}

impl From<ReviewMessage> for Message {
    fn from(message: ReviewMessage) -> Self {
        Self::Review(message)
    }
}
