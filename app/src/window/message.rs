//! Everything that a user can ask of the window. Keys, buttons and tests all send these.

use std::path::PathBuf;

use isoline_dsp::filter::{Band, Notch};
use isoline_monitor::{Export, Limits, RecordTo, Severity, Source, SourceOptions};
use isoline_recording::{OpenOptions, Recording};

use super::dialogs::{Dialog, Product};
use super::review::{Review, ReviewMessage};
use super::settings::{Connection, Mode};

pub enum Message {
    Connect(Source, SourceOptions),
    /// By device.
    RememberConnection(String, Connection),
    Live(LiveMessage),
    Alarm(AlarmMessage),
    SetMode(Mode),
    SetSpeed(f32),
    StepSpeed(isize),
    ToggleSpectrogram,
    ToggleTrends,
    ToggleBeep,
    ToggleWaveMarks,
    SetScreenScale(f32),
    ToggleFullScreen,
    ToggleRecording,
    Save(Product, RecordTo),
    BeginMark,
    BeginExercise,
    BeginCalibration,
    ChooseSource,
    ChooseRecordingFile,
    ChooseFile,
    Open(PathBuf, OpenOptions),
    Opened(Box<Review>),
    Review(ReviewMessage),
    /// Reviews what the monitor has.
    ReviewLive,
    /// The same, even if a recording has just ended.
    ReviewScreen,
    Station(super::station::StationMessage),
    ChooseForwarding,
    /// `None` stops it.
    Forward(Option<super::settings::Forwarding>),
    /// The last source's forwarder has let go of the bed's name.
    ResumeForwarding,
    ShowLive,
    ShowKeys,
    ChooseTime,
    ChooseReport,
    /// Of a report that has been written.
    OfferViewer(PathBuf),
    /// In the desktop's own viewer.
    View(PathBuf),
    ChoosePicture,
    ChooseExport,
    Export(Box<(Recording, Export)>),
    CancelJob(u64),
    ShowDialog(Dialog),
    CloseDialog,
    OfferRecovery(Vec<PathBuf>),
    Recover(Vec<PathBuf>),
    Notify(Severity, String),
    DismissNotice(u64),
    /// Closes whatever is on top.
    Back,
    Quit,
}

pub enum AlarmMessage {
    Acknowledge,
    ToggleSilence,
    ChooseLimits,
    SetLimits(Limits),
}

pub enum LiveMessage {
    ToggleFreeze,
    TogglePanel,
    Exercise(super::live::ExerciseMessage),
    ToggleSimulator,
    Simulate(Box<isoline_dsp::synth::Scenario>),
    SetFrontEnd(Option<Box<isoline_dsp::front_end::FrontEnd>>),
    /// Opens the panel on this lane.
    Inspect(usize),
    Select(usize),
    StepSelection(isize),
    Edit(Lanes, LaneEdit),
    Mark {
        sample: u64,
        text: String,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Lanes {
    One(usize),
    Selected,
    All,
}

pub enum LaneEdit {
    Show(bool),
    Rename(String),
    /// `None` forgets the user's calibration.
    Scale(Option<f64>),
    Gain(Option<f32>),
    StepGain(i32),
    Position(f32),
    Persistence(Option<f32>),
    Invert(bool),
    Band(Band),
    Notch(Notch),
}

impl Message {
    pub const fn edit(lanes: Lanes, edit: LaneEdit) -> Self {
        Self::Live(LiveMessage::Edit(lanes, edit))
    }
}
