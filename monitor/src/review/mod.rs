//! What a window shows of a recording, with no window in it. Nothing here makes its caller wait for the disk.
//!
//! A [`Browser`] gives samples at any zoom, and studies of a stretch. A [`Document`] holds the analysis together with
//! the user's edits, and saves those.

mod browser;
mod document;
mod edit;
mod entries;
mod lanes;
mod saver;
mod study;
mod tiles;

pub use browser::Browser;
pub use document::Document;
pub use edit::Edit;
pub use entries::{Entry, EntryKind, list_entries};
pub use lanes::ReviewLane;
pub use saver::Saver;
pub use study::{BeatGroup, GROUP_REACH_S, Spectra, Study, StudyRequest, Subject};
pub use tiles::TileKey;
