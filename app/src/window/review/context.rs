//! The read-only view of the review that its parts draw from.

use isoline_review::{Browser, Document};

use super::controls::Controls;
use super::file::ReviewFile;
use super::palette::Palette;
use super::selection::Selection;
use super::time_axis::TimeAxis;
use super::viewport::Viewport;

/// A part reads the others through this, and asks for a change to them with a message.
pub struct Context<'a> {
    pub file: &'a ReviewFile,
    pub browser: &'a Browser,
    pub document: &'a Document,
    pub rate_hz: f64,
    pub time_axis: &'a TimeAxis,
    pub view: &'a Viewport,
    pub controls: &'a Controls,
    pub selection: &'a Selection,
    pub selected_lane: usize,
    pub palette: &'a Palette,
}
