//! The windowless pipeline from a source to display, analysis and disk.
//!
//! A [`Monitor`] runs one source. Its pipeline thread takes blocks of samples from the acquisition ring and hands each
//! to three consumers, none of which can hold it up: the writer thread, the analysis on rayon, and the mailbox that a
//! [`LiveView`] is refreshed from. Each has a bounded queue. A source with no clock of its own waits for them instead.
//!
//! Files take the same analysis through [`analyze`], and are reviewed with a [`Browser`] and a [`Document`].

mod alarms;
mod analysis;
mod block;
mod capture;
mod convert;
mod disk_watch;
mod engine;
mod error;
mod events;
pub mod exercise;
mod feed;
mod figures;
mod files;
mod lead_choice;
mod mailbox;
mod monitor;
mod output;
mod pipeline;
mod recorder;
mod review;
mod simulation;
mod source;
mod status;
mod unfinished;
mod view;
mod watch;
mod writer;

pub use convert::{Content, Export, convert};
pub use error::Error;
pub use feed::open_feed;
pub use figures::Figure;
pub use files::{Findings, Scope, Summary, analyze, analyze_with_limits, detect_beats, write_beat_table};
pub use isoline_acquisition::{Pace, Protocol, SampleFormat};
pub use isoline_dsp::alarms::Limits;
pub use isoline_dsp::synth::Patient;
pub use monitor::{Monitor, Setup, finish_all};
pub use output::RecordTo;
pub use review::{
    BeatGroup, Browser, Document, Edit, Entry, EntryKind, GROUP_REACH_S, ReviewLane, Saver, Spectra, Study,
    StudyRequest, Subject, TileKey, list_entries,
};
pub use simulation::{Adjustable, read_beat, read_beat_times, write_dac_array, write_simulation};
pub use source::{Source, SourceOptions};
pub use status::{Disk, Message, RecordingStatus, Severity, State, Status};
pub use unfinished::unfinished_recordings;
pub use view::{HISTORY_S, Lane, LiveView, Refresh, SpectrogramView, TrendPoint};
pub use watch::{Recent, Watch};

/// Locks `mutex` even after a panic elsewhere: the recording must outlive one.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
