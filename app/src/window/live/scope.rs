//! The stacked lanes of scroll and sweep mode.

use egui::{Rangef, Rect, Ui, pos2};
use isoline_analysis::DescribedBeat;
use isoline_monitor::{LeadFault, LiveView};
use isoline_signal::BeatClass;

use super::lanes::{Lane, Pictures};
use super::screen::{Drawing, LaneMouse};
use super::timebase::Timebase;
use crate::window::canvas::{Canvas, Ink, Pen};
use crate::window::settings::Mode;
use crate::window::strip::{self, PULSE_MM, Strip};
use crate::window::{format, gain, theme, widgets};

const GUTTER_PT: f32 = 112.0;
/// A lane lower than this sets its labels side by side.
const ROOMY_PT: f32 = 62.0;
const LETTERS_PT: f32 = 14.0;
const ERASE_BAR_MM: f32 = 5.0;

pub fn show(ui: &Ui, drawing: &mut Drawing, area: Rect, lanes: &[Lane], pictures: &mut Pictures) {
    let (view, mode, mm) = (drawing.view, drawing.settings.mode, drawing.canvas.mm);
    // A low lane has no room above its trace for the beats' letters.
    let letters_pt = if area.height() / (lanes.len() as f32) < ROOMY_PT { LETTERS_PT } else { 0.0 };
    let height = (area.height() - letters_pt) / lanes.len() as f32;
    let gutter = if height < ROOMY_PT { GUTTER_PT + 32.0 } else { GUTTER_PT };
    let paper = area.with_min_x(area.left() + gutter);
    let traces = paper.with_min_x(paper.left() + PULSE_MM * mm);
    drawing.canvas.grid(paper, traces.left_top(), [theme::GRID_MINOR, theme::GRID_MAJOR]);

    let per_sample = f64::from(drawing.settings.speed_mm_s * mm) / view.rate_hz();
    let timebase = Timebase { x: traces.x_range(), per_sample, rate_hz: view.rate_hz(), end: view.end() };
    let strips = |sweeps| match mode {
        Mode::Sweep => timebase.sweeping(sweeps, ERASE_BAR_MM * mm),
        _ => vec![timebase.scrolling()],
    };
    let newest = strips(1);

    let is_shared = |lane: &&Lane| lane.data.calibrated() && lane.settings.gain.is_none();
    let own_gains = lanes.iter().filter(is_shared).filter_map(|lane| pictures.framings.get(&lane.key)?.own_gain());
    let shared_gain = gain::shared(own_gains.collect());

    for (row, lane) in lanes.iter().enumerate() {
        let top = area.top() + letters_pt + row as f32 * height;
        let y = Rangef::new(top, top + height);
        let framing = pictures.framings.entry(lane.key.clone()).or_default();
        framing.follow(lane, view.end(), view.rate_hz(), height / mm, shared_gain.filter(|_| is_shared(&lane)));
        let pen = Pen {
            // A tall wave may reach into the next lane, as it does on paper.
            clip: Rect::from_x_y_ranges(traces.x_range(), y.expand(height * 0.6)).intersect(area),
            y: y.center() - lane.settings.position * height,
            baseline: framing.baseline(),
            per_unit: framing.gain() * mm * lane.polarity(),
            color: lane.color(),
        };
        let canvas = &mut *drawing.canvas;
        let persistence_s = if mode == Mode::Sweep { lane.settings.persistence_s } else { Some(0.0) };
        for strip in strips(timebase.sweeps_lasting(persistence_s)) {
            // One more sample joins the piece to the next.
            let (first, samples) = lane.data.samples(strip.samples.start..strip.samples.end + 1);
            let mut style = canvas.trace_style(&pen, strip.x_of(first as f64), per_sample as f32);
            style.opacity = [first, strip.samples.end].map(|sample| timebase.opacity(sample, persistence_s));
            canvas.trace(&style, samples);
        }
        newest.iter().for_each(|strip| draw_faults(canvas, view, lane, strip, y, &pen));
        if drawing.settings.wave_marks && drawing.highlighted.is_none_or(|selected| selected == lane.index) {
            let area = Rect::from_x_y_ranges(traces.x_range(), y);
            for (strip, beat) in beats_on(view, &newest) {
                strip::wave_marks(canvas, strip, &beat.waves, area, theme::BLUE);
            }
        }
        if lane.data.calibrated() {
            strip::calibration_pulse(
                canvas,
                paper.left(),
                y.center() + (pen.per_unit.abs() / 2.0).min(height * 0.45),
                &pen,
            );
        }
        let label = Rect::from_x_y_ranges(area.left()..=paper.left(), y);
        draw_label(canvas, label, lane, framing.gain(), drawing.highlighted == Some(lane.index));
        let mouse = LaneMouse { label, trace: Rect::from_x_y_ranges(paper.x_range(), y) };
        mouse.listen(ui, lane, drawing.out);
    }

    for (strip, DescribedBeat { beat, .. }) in beats_on(view, &newest) {
        let ink = Ink::new(12.0, theme::class_color(beat.class)).centred();
        let at = pos2(strip.x_of(beat.position), area.top() + 10.0);
        if strip.samples.contains(&beat.sample()) && traces.x_range().contains(at.x) {
            drawing.canvas.text(
                &beat.class.letter().to_string(),
                at,
                if beat.class == BeatClass::Normal { ink } else { ink.bold() },
            );
        }
    }
    for strip in &newest {
        strip::marks(drawing.canvas, strip, view.events(), traces, theme::TEXT);
    }
    if mode == Mode::Sweep {
        drawing.canvas.vertical_rule(timebase.head() + 2.0, area.y_range(), theme::TEXT.with_alpha(0.16));
    }
}

/// Each strip's beats, and those whose waves may reach into it.
fn beats_on<'a>(view: &'a LiveView, strips: &'a [Strip]) -> impl Iterator<Item = (&'a Strip, &'a DescribedBeat)> {
    let (beats, reach) = (view.described_beats(), view.rate_hz() as u64);
    strips.iter().flat_map(move |strip| {
        let first = beats.partition_point(|described| described.beat.sample() + reach < strip.samples.start);
        let near =
            beats[first..].iter().take_while(move |described| described.beat.sample() < strip.samples.end + reach);
        near.map(move |beat| (strip, beat))
    })
}

fn draw_faults(canvas: &mut Canvas, view: &LiveView, lane: &Lane, strip: &Strip, y: Rangef, pen: &Pen) {
    for off in view.faults(lane.index, LeadFault::Off) {
        strip::fault(canvas, strip, &off, y, theme::CYAN, "Lead off");
    }
    for gap in view.gaps() {
        strip::gap(canvas, strip, gap, y, view.rate_hz());
    }
    for x in view.faults(lane.index, LeadFault::Noisy).iter().filter_map(|noisy| strip.span_of(noisy)) {
        let x = x.intersection(pen.clip.x_range());
        canvas.fill(Rect::from_x_y_ranges(x, y.max - 3.0..=y.max - 1.0), theme::AMBER.with_alpha(0.7));
    }
    let mut labelled_to = f32::MIN;
    for clipped in &view.faults(lane.index, LeadFault::Clipped) {
        let Some(x) = strip.span_of(clipped).filter(|x| x.min >= pen.clip.left()) else { continue };
        let Some(&value) = lane.data.samples(clipped.clone()).1.first() else { continue };
        strip::clipping(canvas, x, value, pen);
        if x.min > labelled_to && x.min + 60.0 < pen.clip.right() {
            let at = pos2(x.min + 8.0, y.shrink(9.0).clamp(pen.y_of(value) + 12.0));
            canvas.text("Clipped", at, Ink::new(11.5, theme::RED).bold());
            labelled_to = x.min + 400.0;
        }
    }
}

fn draw_label(canvas: &mut Canvas, area: Rect, lane: &Lane, gain: f32, highlighted: bool) {
    if highlighted {
        canvas.fill(area.shrink2(egui::vec2(0.0, 1.0)), theme::SURFACE);
        canvas.fill(area.with_max_x(area.left() + 3.0).shrink2(egui::vec2(0.0, 1.0)), lane.color());
    }
    let (left, middle) = (area.left() + 12.0, area.center().y);
    let small = Ink::new(11.0, theme::MUTED);
    let filter = widgets::filter_label(lane.data.filter());
    let calibrated = lane.data.calibrated();
    let notes = [(!calibrated, "uncalibrated"), (lane.settings.inverted, "inverted"), (lane.data.derived(), "derived")];
    let notes: Vec<_> = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();

    if area.height() < ROOMY_PT {
        let name = format!("{}{}", if lane.settings.inverted { "–" } else { "" }, lane.name());
        canvas.text(&format::elide(&name, 5), pos2(left, middle), Ink::new(13.0, lane.color()).bold());
        let scale = if calibrated { gain::label(gain, true) } else { "uncalibrated".into() };
        let two_lines = area.height() >= 26.0;
        canvas.text(&scale, pos2(left + 44.0, middle - if two_lines { 6.5 } else { 0.0 }), small);
        if two_lines {
            canvas.text(&filter, pos2(left + 44.0, middle + 6.5), Ink::new(11.0, theme::FAINT));
        }
        return;
    }
    let room = ((area.height() - ROOMY_PT) / 14.0) as usize + 2;
    let mut lines = vec![gain::label(gain, calibrated), filter];
    lines.extend(notes.iter().map(ToString::to_string));
    if lines.len() > room && !calibrated {
        lines.swap_remove(0);
    }
    lines.truncate(room);
    let top = middle - 7.0 * lines.len() as f32 - 2.0;
    canvas.text(&format::elide(lane.name(), 10), pos2(left, top), Ink::new(16.0, lane.color()).bold());
    for (row, line) in lines.iter().enumerate() {
        let ink = if row == 0 { small } else { Ink::new(11.0, theme::FAINT) };
        canvas.text(line, pos2(left, top + 18.0 + 14.0 * row as f32), ink);
    }
}
