//! ECG strips on millimetre paper, at 25 mm/s and 10 mm/mV.

use std::ops::Range;

use isoline_dsp::filter::{zero_phase, zero_phase_margin_s};
use isoline_dsp::limb::Limb;
use isoline_recording::Error;
use isoline_signal::BeatClass;

use crate::Report;
use crate::document::{Area, BLACK, Color, GREY, Ink, RED};

pub const STRIP_S: f64 = 10.0;
const SPEED_MM_S: f64 = 25.0;
const GAIN_MM_MV: f32 = 10.0;
const PULSE_MM: f32 = 10.0;
pub const STRIP_MM: f32 = PULSE_MM + (STRIP_S * SPEED_MM_S) as f32;
/// Samples closer than this are reduced to their extremes.
const FINEST_MM: f64 = 0.04;
const GRID: [(usize, f32, Color); 2] = [(1, 0.06, [0.98, 0.84, 0.82]), (5, 0.14, [0.94, 0.62, 0.59])];
const SHEET: [[&str; 4]; 3] = [["I", "aVR", "V1", "V4"], ["II", "aVL", "V2", "V5"], ["III", "aVF", "V3", "V6"]];

/// A lead over a part of a row's ten seconds.
pub struct Piece {
    pub lead: usize,
    pub seconds: Range<f64>,
}

pub struct StripRow {
    pub start_s: f64,
    pub pieces: Vec<Piece>,
    pub caption: String,
    pub has_beats: bool,
}

impl StripRow {
    pub fn whole(lead: usize, start_s: f64, caption: String, has_beats: bool) -> Self {
        Self { start_s, pieces: vec![Piece { lead, seconds: 0.0..STRIP_S }], caption, has_beats }
    }
}

impl Report<'_> {
    /// The three rows of the standard sheet, if the recording has all twelve leads.
    pub(crate) fn sheet(&self, start_s: f64) -> Option<Vec<StripRow>> {
        let leads = &self.recording.header().stream.leads;
        let find = |name: &str| match Limb::from_name(name) {
            Some(limb) => leads.iter().position(|lead| Limb::from_name(&lead.name) == Some(limb)),
            None => leads.iter().position(|lead| lead.name.to_uppercase().trim_start_matches("ECG").trim() == name),
        };
        let piece = |(name, column): (&&str, u8)| {
            Some(Piece {
                lead: find(name)?,
                seconds: f64::from(column) * STRIP_S / 4.0..f64::from(column + 1) * STRIP_S / 4.0,
            })
        };
        let row = |names: &[&str; 4]| {
            Some(StripRow {
                start_s,
                pieces: names.iter().zip(0..).map(piece).collect::<Option<_>>()?,
                caption: String::new(),
                has_beats: false,
            })
        };
        SHEET.iter().map(row).collect()
    }

    /// Each row is `row_mm` high, a multiple of 5.
    pub(crate) fn draw_strips(&mut self, area: Area, rows: &[StripRow], row_mm: f32) -> Result<(), Error> {
        let paper = Area { width: STRIP_MM, height: row_mm * rows.len() as f32, ..area };
        for (every, width_mm, color) in GRID {
            let steps = |length: f32| (0..=length as usize).step_by(every).map(|mm| mm as f32);
            let upright =
                steps(paper.width).map(|x| [[paper.x + x, paper.y], [paper.x + x, paper.bottom()], [f32::NAN; 2]]);
            let level =
                steps(paper.height).map(|y| [[paper.x, paper.y + y], [paper.right(), paper.y + y], [f32::NAN; 2]]);
            self.document.line(upright.chain(level).flatten(), width_mm, color);
        }
        for (index, row) in rows.iter().enumerate() {
            let lane = Area { y: paper.y + index as f32 * row_mm, height: row_mm, ..paper };
            row.pieces.iter().try_for_each(|piece| self.draw_piece(paper, lane, row, piece))?;
            let caption = self.document.elide(&row.caption, 150.0, Ink::new(2.8, BLACK));
            self.document.text(&caption, [lane.right() - 1.5, lane.bottom() - 1.4], Ink::new(2.8, BLACK).right());
            let rate_hz = self.findings.rate_hz;
            let within = self
                .findings
                .beats_in(&((row.start_s * rate_hz) as u64..((row.start_s + STRIP_S - 0.05) * rate_hz) as u64));
            for beat in self.findings.beats[within].iter().filter(|_| row.has_beats) {
                let x = lane.x + PULSE_MM + ((beat.position / rate_hz - row.start_s) * SPEED_MM_S) as f32;
                let ink = if matches!(beat.class, BeatClass::Normal | BeatClass::Unknown) {
                    Ink::new(2.4, GREY)
                } else {
                    Ink::new(2.6, RED).bold()
                };
                self.document.text(
                    &beat.class.letter().to_string(),
                    [x.min(lane.right()), lane.y + 2.8],
                    ink.centred(),
                );
            }
        }
        Ok(())
    }

    fn read(&mut self, lead: usize, samples: Range<u64>) -> Result<Vec<f32>, Error> {
        let rate_hz = self.recording.rate_hz();
        let margin = (zero_phase_margin_s(self.options.filter) * rate_hz) as u64;
        let first = samples.start.saturating_sub(margin);
        let mut values = vec![f32::NAN; (samples.end + margin - first) as usize];
        self.recording.read_lead(lead, first, &mut values)?;
        zero_phase(self.options.filter, rate_hz, &mut values);
        Ok(values[(samples.start - first) as usize..(samples.end - first) as usize].into())
    }

    fn draw_piece(&mut self, paper: Area, lane: Area, row: &StripRow, piece: &Piece) -> Result<(), Error> {
        let rate_hz = self.recording.rate_hz();
        let first = ((row.start_s + piece.seconds.start) * rate_hz).ceil() as u64;
        let values =
            self.read(piece.lead, first..(((row.start_s + piece.seconds.end) * rate_hz) as u64 + 1).max(first))?;
        let mut sorted: Vec<_> = values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f32::total_cmp);
        let [low, level, high] =
            [0.002, 0.5, 0.998].map(|share| sorted.get((share * sorted.len() as f32) as usize).copied().unwrap_or(0.0));

        let lead = &self.recording.header().stream.leads[piece.lead];
        let is_calibrated = lead.mv_per_count.is_some();
        let gain = if is_calibrated { GAIN_MM_MV } else { 0.6 * lane.height / (high - low).max(f32::MIN_POSITIVE) };
        let foot = lane.y + (lane.height * 0.62 / 5.0).round() * 5.0;
        let room = (lane.y + 4.0 + (high - level) * gain, lane.bottom() - 1.0 - (level - low) * gain);
        // A row of several leads keeps one baseline.
        let baseline = if row.pieces.len() > 1 {
            foot
        } else if room.0 <= room.1 {
            foot.clamp(room.0, room.1)
        } else {
            (room.0 + room.1) / 2.0
        };
        let baseline = baseline.clamp(lane.y, lane.bottom());
        let x_of = |seconds: f64| lane.x + PULSE_MM + (seconds * SPEED_MM_S) as f32;
        let name = self.document.elide(&lead.name, 50.0, Ink::new(3.0, BLACK).bold())
            + if is_calibrated { "" } else { ", uncalibrated" };
        let left = if piece.seconds.start == 0.0 { lane.x } else { x_of(piece.seconds.start) };
        self.document.text(&name, [left + 1.2, lane.y + 6.4], Ink::new(3.0, BLACK).bold());
        if piece.seconds.start > 0.0 {
            self.document.line([[left, foot - 3.0], [left, foot + 3.0]], 0.2, BLACK);
        } else if is_calibrated {
            let outline = [(0.5, 0.0), (2.5, 0.0), (2.5, GAIN_MM_MV), (7.5, GAIN_MM_MV), (7.5, 0.0), (9.0, 0.0)];
            let foot = foot.max(lane.y + 20.0).min(lane.bottom());
            self.document.line(outline.map(|(x, up)| [lane.x + x, foot - up]), 0.2, BLACK);
        }

        let point = |index: usize| {
            [x_of((first + index as u64) as f64 / rate_hz - row.start_s), baseline - (values[index] - level) * gain]
        };
        let step = ((2.0 * FINEST_MM / SPEED_MM_S * rate_hz) as usize).max(1);
        let kept = (0..values.len()).step_by(step).flat_map(|start| {
            let column = start..values.len().min(start + step);
            let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            let ends = [column.clone().min_by(by_value), column.max_by(by_value)].map(|end| end.unwrap_or(start));
            [ends[0].min(ends[1]), ends[0].max(ends[1])].into_iter().take(if ends[0] == ends[1] { 1 } else { 2 })
        });
        self.document.clipped(paper, |document| document.line(kept.map(point), 0.2, BLACK));
        Ok(())
    }
}
