//! One bed: its name and alarms, its heart rate, and its sweeping traces.

use egui::{Rect, pos2, vec2};
use isoline_relay::Bed;
use isoline_render::Color;
use isoline_signal::Priority;

use crate::window::canvas::{Canvas, Ink, Pen};
use crate::window::extent::Extent;
use crate::window::frame::{cut_right, cut_top};
use crate::window::{format, gain, theme};

const SPEED_MM_S: f32 = 25.0;
/// Between the newest sample and the oldest.
const ERASED_MM: f32 = 4.0;
/// A trace is centred again once it has drifted by this share of its lane.
const DRIFT: f32 = 0.2;

/// It is kept from frame to frame, so that a trace stands still.
#[derive(Clone, Copy, Default)]
pub struct Framing {
    gain: Option<f32>,
    baseline: f32,
}

/// The worst priority, and all that is wrong in words.
pub fn trouble(bed: &Bed) -> Option<(Priority, String)> {
    let silent = (bed.silent && !bed.ended).then_some((Priority::Technical, "No signal from this bed"));
    let all: Vec<_> = silent.into_iter().chain(bed.alarms.iter().map(|it| (it.priority, it.kind.title()))).collect();
    let words: Vec<_> = all.iter().map(|(_, words)| *words).collect();
    Some((all.iter().map(|(priority, _)| *priority).max()?, words.join("  ·  ")))
}

/// A tile has one lead, and the full view has them all.
pub fn draw(canvas: &mut Canvas, mut area: Rect, bed: &Bed, framings: &mut [Framing], is_full: bool, is_lit: bool) {
    draw_head(canvas, cut_top(&mut area, if is_full { 34.0 } else { 24.0 }), bed, is_lit);
    let is_current = !bed.silent && !bed.ended;
    let size = if is_full { 88.0 } else { (area.height() * 0.6).min(area.width() / 9.0).clamp(24.0, 64.0) };
    let column = cut_right(&mut area, 1.8 * size + 20.0);
    let at = pos2(column.right() - 10.0, column.top() + (column.height() / 2.0 - 6.0).min(size));
    let color = if is_current { theme::HEART } else { theme::FAINT };
    canvas.text(&format::whole(bed.heart_rate_bpm.filter(|_| is_current)), at, Ink::new(size, color).bold().right());
    canvas.text("bpm", at + vec2(0.0, 0.45 * size + 7.0), Ink::new(11.0, theme::MUTED).right());

    let usual = bed.leads.iter().position(|lead| lead.name == "II").unwrap_or(0);
    let leads = if is_full { 0..framings.len() } else { usual..framings.len().min(usual + 1) };
    if is_full {
        canvas.grid(area, area.min, [theme::GRID_MINOR, theme::GRID_MAJOR]);
    }
    let height = area.height() / leads.len().max(1) as f32;
    for lead in leads {
        let color = if is_full { theme::lead_color(lead) } else { theme::HEART };
        let color = if is_current { color } else { theme::FAINT };
        draw_lead(canvas, cut_top(&mut area, height), bed, lead, &mut framings[lead], color);
    }
}

fn draw_head(canvas: &mut Canvas, area: Rect, bed: &Bed, is_lit: bool) {
    let trouble = trouble(bed);
    let is_lit =
        is_lit || bed.ended || bed.alarms.iter().all(|it| it.acknowledged || it.priority == Priority::Technical);
    let (plate, ink) = match trouble.as_ref().map(|(priority, _)| theme::priority_color(*priority)) {
        Some(color) if is_lit => (color, theme::BACKGROUND),
        Some(color) => (color.with_alpha(0.35), theme::TEXT),
        None => (theme::RAISED, theme::TEXT),
    };
    canvas.fill(area, plate);
    let size = 0.58 * area.height();
    let letters = |width: f32| (width / (0.56 * size)).max(2.0) as usize;
    let name = format::elide(&bed.name, letters(0.4 * area.width()));
    canvas.text(&name, area.left_center() + vec2(10.0, 0.0), Ink::new(size, ink).bold());
    let words: Vec<_> = bed.ended.then(|| "Ended".into()).into_iter().chain(trouble.map(|(_, words)| words)).collect();
    let words =
        format::elide(&words.join("  ·  "), letters(area.width() - 1.1 * canvas.text_width(&name, size) - 30.0));
    canvas.text(&words, area.right_center() - vec2(10.0, 0.0), Ink::new(size, ink).right());
}

fn draw_lead(canvas: &mut Canvas, lane: Rect, bed: &Bed, lead: usize, framing: &mut Framing, color: Color) {
    let (row, calibrated) = (&bed.samples[lead], bed.leads[lead].calibrated);
    let per_sample = SPEED_MM_S * canvas.mm / bed.rate_hz as f32;
    let sweep = ((lane.width() / per_sample) as usize).max(1);
    let visible = sweep.saturating_sub((ERASED_MM * canvas.mm / per_sample) as usize);
    let samples = &row[row.len().saturating_sub(visible)..];
    let Some(extent) = Extent::of(samples) else { return };
    let height_mm = lane.height() / canvas.mm;
    let gain = gain::automatic(extent.span(), height_mm, calibrated, framing.gain);
    let centre = extent.centre(height_mm / gain);
    if framing.gain != Some(gain) || (centre - framing.baseline).abs() * gain > DRIFT * height_mm {
        *framing = Framing { gain: Some(gain), baseline: centre };
    }
    let pen = Pen { clip: lane, y: lane.center().y, baseline: framing.baseline, per_unit: gain * canvas.mm, color };
    let cursor = (bed.end % sweep as u64) as usize;
    let (old, new) = samples.split_at(samples.len().saturating_sub(cursor));
    for (part, end) in [(old, sweep), (new, cursor)] {
        canvas.trace(&canvas.trace_style(&pen, lane.left() + (end - part.len()) as f32 * per_sample, per_sample), part);
    }
    let label = format!("{}   {}", format::elide(&bed.leads[lead].name, 12), gain::label(gain, calibrated));
    canvas.text(&label, lane.min + vec2(10.0, 10.0), Ink::new(11.0, theme::MUTED));
}
