//! Cuts the paper into panes, each one lane over a stretch of the time axis.

use egui::{Pos2, Rect, vec2};
use isoline_dsp::limb::Limb;
use isoline_review::ReviewLane;

use super::viewport::Viewport;
use crate::window::strip::Strip;

const PAGE_ROW_MM: f32 = 24.0;
const SHEET: [[&str; 4]; 3] = [["I", "aVR", "V1", "V4"], ["II", "aVL", "V2", "V5"], ["III", "aVF", "V3", "V6"]];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Stacked,
    Page,
    Sheet,
}

impl Layout {
    pub const ALL: [Self; 3] = [Self::Stacked, Self::Page, Self::Sheet];

    pub fn title(self) -> &'static str {
        match self {
            Self::Stacked => "Stacked",
            Self::Page => "Page",
            Self::Sheet => "12-lead",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Pane {
    pub lane: usize,
    pub area: Rect,
    /// How far along the time axis its left edge is.
    pub offset_pt: f64,
    /// Beats are labelled along its top.
    pub has_beats: bool,
}

impl Pane {
    pub fn sample_at(&self, x: f32, view: &Viewport) -> f64 {
        view.start + (self.offset_pt + f64::from(x - self.area.left())) / view.per_sample
    }

    pub fn x_of(&self, sample: f64, view: &Viewport) -> f32 {
        self.area.left() + ((sample - view.start) * view.per_sample - self.offset_pt) as f32
    }

    /// With a sample to spare at each end, so that the line reaches the edges.
    pub fn strip(&self, view: &Viewport, len: u64) -> Strip {
        let start = (self.sample_at(self.area.left(), view) as u64).min(len);
        let end = (self.sample_at(self.area.right(), view).ceil() as u64 + 1).min(len);
        Strip { samples: start..end, x: self.x_of(start as f64, view), per_sample: view.per_sample }
    }
}

pub fn pane_at(panes: &[Pane], at: Pos2) -> Option<&Pane> {
    panes.iter().find(|pane| pane.area.contains(at))
}

fn find_lane(lanes: &[ReviewLane], name: &str) -> Option<usize> {
    let limb = Limb::from_name(name);
    let is_named = |lane: &ReviewLane| lane.name.to_uppercase().trim_start_matches("ECG").trim() == name;
    lanes.iter().position(|lane| if limb.is_some() { Limb::from_name(&lane.name) == limb } else { is_named(lane) })
}

pub fn has_sheet(lanes: &[ReviewLane]) -> bool {
    SHEET.as_flattened().iter().filter(|name| find_lane(lanes, name).is_some()).count() >= 6
}

/// The panes, and the length of their time axis.
pub fn arrange(
    layout: Layout,
    paper: Rect,
    mm: f32,
    lanes: &[ReviewLane],
    shown: &[usize],
    selected: usize,
) -> (Vec<Pane>, f64) {
    let width = f64::from(paper.width());
    let row = |row: usize, rows: usize| {
        let height = paper.height() / rows as f32;
        Rect::from_min_size(paper.min + vec2(0.0, row as f32 * height), vec2(paper.width(), height))
    };
    match layout {
        Layout::Stacked => {
            let pane = |(at, &lane)| Pane { lane, area: row(at, shown.len()), offset_pt: 0.0, has_beats: at == 0 };
            (shown.iter().enumerate().map(pane).collect(), width)
        }
        Layout::Page => {
            let rows = ((paper.height() / mm / PAGE_ROW_MM) as usize).max(2);
            let pane = |at| Pane { lane: selected, area: row(at, rows), offset_pt: at as f64 * width, has_beats: true };
            ((0..rows).map(pane).collect(), rows as f64 * width)
        }
        Layout::Sheet => {
            let mut panes = Vec::new();
            for (at, names) in SHEET.iter().enumerate() {
                for (column, name) in names.iter().enumerate() {
                    let left = paper.width() * column as f32 / 4.0;
                    let x = paper.left() + left..=paper.left() + left + paper.width() / 4.0;
                    let area = Rect::from_x_y_ranges(x, row(at, 4).y_range());
                    let pane = |lane| Pane { lane, area, offset_pt: left.into(), has_beats: false };
                    panes.extend(find_lane(lanes, name).map(pane));
                }
            }
            panes.push(Pane { lane: selected, area: row(3, 4), offset_pt: 0.0, has_beats: true });
            (panes, width)
        }
    }
}
