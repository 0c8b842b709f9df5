//! What is drawn over the traces: beats, wave marks, faults, notes, the selection and the time axis.

use std::ops::Range;

use egui::{Rect, pos2};
use isoline_signal::{Beat, BeatClass};

use super::Review;
use super::layout::Pane;
use super::palette::Palette;
use crate::window::canvas::{Canvas, Ink};
use crate::window::chart::time_ticks;
use crate::window::format;
use crate::window::strip::{self, Strip};

/// The height of the row of beat labels, along the top of a pane.
pub const BEAT_ROW_PT: f32 = 22.0;
/// The room that a beat needs for its letter, and for its interval too.
const LETTER_PT: f32 = 11.0;
const INTERVAL_PT: f32 = 44.0;

pub fn beats_within(beats: &[Beat], samples: &Range<u64>) -> Range<usize> {
    let index = |sample: u64| beats.partition_point(|beat| beat.position < sample as f64);
    index(samples.start)..index(samples.end)
}

impl Review {
    pub(super) fn annotate(&self, canvas: &mut Canvas, pane: &Pane, rows: egui::Rangef, palette: &Palette) {
        let strip = pane.strip(&self.view, self.browser.samples());
        let leads: Vec<_> = self.browser.lanes()[pane.lane].terms.iter().map(|term| term.0).collect();
        strip::lead_off(canvas, &strip, self.document.events(), &leads, pane.area.y_range());
        if self.is_on(super::Switch::WaveMarks) && self.shows_waves() && pane.lane == self.lane {
            self.draw_wave_marks(canvas, pane, &strip, palette);
        }
        if !pane.has_beats {
            return;
        }
        let shade = |canvas: &mut Canvas, samples: &Range<u64>, color, label: &str| {
            if let Some(x) = strip.span_of(samples).map(|x| x.intersection(pane.area.x_range())) {
                strip::band(canvas, Rect::from_x_y_ranges(x, rows.min + BEAT_ROW_PT..=rows.max), color, label);
            }
        };
        for gap in sparse(&self.document.findings().gaps, &strip) {
            let length = format::duration((gap.end - gap.start) as f64 / self.rate_hz);
            shade(canvas, gap, palette.faint, &format!("Gap, {length}"));
        }
        for noise in sparse(&self.document.findings().noise, &strip) {
            shade(canvas, noise, palette.class(BeatClass::Supraventricular), "Noise");
        }
        self.selection.iter().for_each(|selection| shade(canvas, selection, palette.accent, ""));
        strip::marks(
            canvas,
            &strip,
            self.document.events(),
            Rect::from_x_y_ranges(pane.area.x_range(), rows),
            palette.text,
        );

        let y = pane.area.top() + BEAT_ROW_PT / 2.0;
        self.draw_beats(canvas, pane, &self.document.findings().beats, y, palette, true);
        if self.is_on(super::Switch::Reference) {
            self.draw_beats(canvas, pane, self.document.file_beats(), y + 15.0, palette, false);
        }
        if let Some(x) = self.beat.map(|beat| pane.x_of(beat, &self.view)).filter(|x| pane.area.x_range().contains(*x))
        {
            canvas.fill(Rect::from_center_size(pos2(x, y), egui::vec2(18.0, 18.0)), palette.accent.with_alpha(0.3));
            canvas.vertical_rule(x, y + 9.0..=rows.max, palette.accent.with_alpha(0.45));
        }
    }

    pub(super) fn shows_waves(&self) -> bool {
        self.view.per_sample * self.rate_hz >= 40.0
    }

    fn draw_beats(&self, canvas: &mut Canvas, pane: &Pane, beats: &[Beat], y: f32, palette: &Palette, ours: bool) {
        let within = beats_within(beats, &pane.strip(&self.view, self.browser.samples()).samples);
        let room =
            pane.area.width().min(self.browser.samples() as f32 * self.view.per_sample as f32) / within.len() as f32;
        let mut ticked_to = f32::MIN;
        for index in within {
            let beat = &beats[index];
            let is_odd = !matches!(beat.class, BeatClass::Normal | BeatClass::Unknown);
            if room < LETTER_PT && !is_odd {
                continue;
            }
            let (x, color) = (pane.x_of(beat.position, &self.view), palette.class(beat.class));
            if !pane.area.x_range().contains(x) {
                continue;
            } else if room < LETTER_PT {
                if x >= ticked_to {
                    canvas.vertical_rule(x, y - 4.0..=y + 4.0, color);
                    ticked_to = x + 1.0;
                }
                continue;
            }
            let ink = Ink::new(if ours { 12.5 } else { 10.5 }, color).centred();
            let letter = if ours { beat.class.letter().into() } else { format!("({})", beat.class.letter()) };
            canvas.text(&letter, pos2(x, y), if is_odd { ink.bold() } else { ink });
            if let Some(before) =
                index.checked_sub(1).map(|before| beats[before].position).filter(|_| ours && !beat.after_gap)
            {
                let x_before = pane.x_of(before, &self.view);
                if x - x_before >= INTERVAL_PT && (x + x_before) / 2.0 > pane.area.left() + 12.0 {
                    let rr_ms = format!("{:.0}", (beat.position - before) / self.rate_hz * 1000.0);
                    canvas.text(
                        &rr_ms,
                        pos2((x + x_before) / 2.0, y),
                        Ink::new(10.5, palette.faint.with_alpha(0.75)).centred(),
                    );
                }
            }
        }
    }

    fn draw_wave_marks(&self, canvas: &mut Canvas, pane: &Pane, strip: &Strip, palette: &Palette) {
        let findings = self.document.findings();
        let reach = self.rate_hz as u64;
        let within =
            beats_within(&findings.beats, &(strip.samples.start.saturating_sub(reach)..strip.samples.end + reach));
        let area = pane.area.with_min_y(pane.area.top() + BEAT_ROW_PT);
        findings.waves[within].iter().for_each(|waves| strip::wave_marks(canvas, strip, waves, area, palette.accent));
    }

    pub(super) fn draw_time_axis(&self, canvas: &mut Canvas, pane: &Pane, y: f32, palette: &Palette) {
        let time_s = |x: f32| pane.sample_at(x, &self.view) / self.rate_hz;
        let spacing_s = 90.0 / self.view.per_sample / self.rate_hz;
        let end_s = time_s(pane.area.right() - 28.0).min(self.browser.samples() as f64 / self.rate_hz);
        for (time_s, label) in time_ticks(time_s(pane.area.left())..end_s, spacing_s) {
            let x = pane.x_of(time_s * self.rate_hz, &self.view);
            canvas.vertical_rule(x, y..=y + 4.0, palette.faint);
            canvas.text(&label, pos2(x, y + 12.0), Ink::new(11.0, palette.faint).centred());
        }
    }
}

/// Those of the ordered `stretches` that touch the strip, but no more than one to a point.
pub fn sparse<'a>(stretches: &'a [Range<u64>], strip: &'a Strip) -> impl Iterator<Item = &'a Range<u64>> {
    let first = stretches.partition_point(|stretch| stretch.end <= strip.samples.start);
    let mut drawn_to = f32::MIN;
    stretches[first..].iter().take_while(|stretch| stretch.start < strip.samples.end).filter(move |stretch| {
        let end = strip.x_of(stretch.end as f64);
        let is_seen = end > drawn_to;
        drawn_to = if is_seen { end + 1.0 } else { drawn_to };
        is_seen
    })
}
