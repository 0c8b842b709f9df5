//! The panel on the right, and those of its tabs that are lists.

use std::ops::Range;

use egui::{Button, Grid, Rect, RichText, ScrollArea, Ui, UiBuilder, vec2};
use isoline_monitor::{Edit, EntryKind, Figure, Subject, Summary};
use isoline_signal::BeatClass;

use super::calipers::{Handle, corrected_qt_s, reading};
use super::message::ReviewMessage as Do;
use super::palette::Palette;
use super::{Review, Switch, class_name};
use crate::window::canvas::Canvas;
use crate::window::frame::{cut_bottom, cut_top};
use crate::window::message::Message;
use crate::window::{format, theme};

const ENTRY_PT: f32 = 24.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    Figures,
    Events,
    Calipers,
    Groups,
    Hrv,
    Beat,
    Spectrum,
    Exercise,
}

impl Tab {
    pub const ALL: [Self; 8] = [
        Self::Figures,
        Self::Events,
        Self::Calipers,
        Self::Groups,
        Self::Hrv,
        Self::Beat,
        Self::Spectrum,
        Self::Exercise,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Figures => "Figures",
            Self::Events => "Events",
            Self::Calipers => "Calipers",
            Self::Groups => "Groups",
            Self::Hrv => "HRV",
            Self::Beat => "Beat",
            Self::Spectrum => "Spectrum",
            Self::Exercise => "Exercise",
        }
    }

    pub(super) fn subject(self) -> Option<Subject> {
        match self {
            Self::Figures | Self::Hrv => Some(Subject::Figures),
            Self::Groups => Some(Subject::Groups),
            Self::Beat => Some(Subject::MedianBeat),
            Self::Spectrum => Some(Subject::Spectrum),
            Self::Events | Self::Calipers | Self::Exercise => None,
        }
    }
}

fn within(ui: &mut Ui, area: Rect, content: impl FnOnce(&mut Ui)) {
    ui.scope_builder(UiBuilder::new().max_rect(area.shrink2(vec2(12.0, 4.0))), content);
}

/// Names and values in so many columns of pairs.
fn table(ui: &mut Ui, id: &str, columns: usize, rows: impl IntoIterator<Item = (String, String, bool)>) {
    let width = ui.available_width() / (2 * columns) as f32 - 8.0;
    Grid::new(id).min_col_width(width).min_row_height(18.0).spacing([6.0, 3.0]).show(ui, |ui| {
        for (index, (name, value, is_flagged)) in rows.into_iter().enumerate() {
            ui.weak(name);
            ui.label(RichText::new(value).color(theme::ui(if is_flagged { theme::AMBER } else { theme::TEXT })));
            if index % columns == columns - 1 {
                ui.end_row();
            }
        }
    });
}

fn row(figure: &Figure) -> (String, String, bool) {
    let unit = if figure.value.is_some() { figure.unit } else { "" };
    let text = format!("{} {unit} {}", figure.text(), figure.flag().unwrap_or_default()).replace(" °", "°");
    (figure.title.into(), text, figure.flag().is_some())
}

impl Review {
    /// The selection; or else the view for what is about a few beats, and the whole recording for the rest.
    pub(super) fn studied(&self, tab: Tab) -> Range<u64> {
        let len = self.browser.samples();
        self.selection.clone().unwrap_or(if matches!(tab, Tab::Beat | Tab::Spectrum) {
            self.view.samples(len)
        } else {
            0..len
        })
    }

    fn clock(&self, sample: u64) -> String {
        format::clock(sample as f64 / self.rate_hz)
    }

    pub(super) fn show_panel(
        &mut self,
        ui: &mut Ui,
        canvas: &mut Canvas,
        mut area: Rect,
        palette: &Palette,
        out: &mut Vec<Message>,
    ) {
        let Some(tab) = self.tab else { return };
        let head = cut_top(&mut area, if tab.subject().is_some() { 84.0 } else { 62.0 });
        canvas.fill(if tab == Tab::Groups { head } else { head.union(area) }, theme::SURFACE);
        within(ui, head, |ui| self.show_tabs(ui, tab, out));
        let summary = self.browser.study().and_then(|study| study.summary.clone()).unwrap_or_default();
        match tab {
            Tab::Figures => {
                within(ui, area, |ui| ScrollArea::vertical().show(ui, |ui| self.show_figures(ui, &summary)).inner)
            }
            Tab::Events => within(ui, area, |ui| self.show_entries(ui, out)),
            Tab::Calipers => {
                within(ui, area, |ui| ScrollArea::vertical().show(ui, |ui| self.show_calipers(ui, out)).inner)
            }
            Tab::Groups => self.show_groups(ui, canvas, area, palette, out),
            Tab::Hrv => {
                within(ui, cut_bottom(&mut area, 118.0), |ui| {
                    table(ui, "hrv", 2, Figure::of_hrv(&summary.hrv).iter().map(row))
                });
                self.draw_intervals(ui, canvas, area, &summary.hrv, out);
            }
            Tab::Beat => {
                let median = self.browser.study().and_then(|study| study.median.as_ref());
                let figures =
                    Figure::of_intervals(&median.map(|median| median.measurements.clone()).unwrap_or_default());
                let short = |figure: &Figure| {
                    (
                        figure
                            .title
                            .replace(", Bazett", " B")
                            .replace(", Fridericia", " F")
                            .replace("QRS a", "A")
                            .replace("QRS v", "V"),
                        row(figure).1,
                        row(figure).2,
                    )
                };
                within(ui, cut_bottom(&mut area, 96.0), |ui| table(ui, "beat", 2, figures.iter().map(short)));
                median.into_iter().for_each(|median| self.draw_median(canvas, area, median));
            }
            Tab::Spectrum => self.draw_spectrum(canvas, area),
            Tab::Exercise => within(ui, area, |ui| {
                ScrollArea::vertical().auto_shrink(false).show(ui, |ui| self.show_exercise(ui, out)).inner
            }),
        }
    }

    fn show_tabs(&self, ui: &mut Ui, current: Tab, out: &mut Vec<Message>) {
        ui.spacing_mut().item_spacing = vec2(2.0, 2.0);
        ui.spacing_mut().button_padding.x = 2.0;
        let size = vec2((ui.available_width() / 4.0 - 2.0).min(80.0), 0.0);
        for tabs in Tab::ALL.chunks(4) {
            ui.horizontal(|ui| {
                for &tab in tabs {
                    if ui.add(Button::selectable(tab == current, tab.title()).min_size(size)).clicked() {
                        out.push(Do::ShowTab(Some(tab)).into());
                    }
                }
            });
        }
        if current.subject().is_some() {
            let samples = self.studied(current);
            let what = match self.selection {
                Some(_) => "The selection",
                None if samples == (0..self.browser.samples()) => "The whole recording",
                None => "The view",
            };
            ui.add_space(4.0);
            ui.small(
                RichText::new(format!("{what}, {} to {}", self.clock(samples.start), self.clock(samples.end))).weak(),
            );
        }
    }

    fn show_figures(&self, ui: &mut Ui, summary: &Summary) {
        let with_unit =
            |value: Option<f64>, unit: &str| value.map_or(format::ABSENT.into(), |value| format!("{value:.0} {unit}"));
        let mut rows = vec![
            ("Heart rate".to_owned(), with_unit(summary.heart_rate_bpm, "bpm"), false),
            ("Breathing".into(), with_unit(summary.breaths_per_min, "a minute"), false),
            ("Unreadable".into(), format!("{:.1} %", summary.unreadable_pct), false),
            ("Beats".into(), summary.beats.to_string(), false),
        ];
        for (class, count) in BeatClass::ALL.into_iter().zip(summary.classes).filter(|(_, count)| *count > 0) {
            rows.push((
                format!("   {}", class_name(class)),
                format!("{count}, {:.1} %", summary.burden_pct(class).unwrap_or(0.0)),
                false,
            ));
        }
        table(ui, "rhythm", 1, rows);
        ui.separator();
        table(ui, "intervals", 1, Figure::of_intervals(&summary.measurements).iter().map(row));
        ui.separator();
        let leads = self.document.findings().leads.iter().zip(&summary.measurements.leads);
        let st = leads.filter_map(|((name, _), lead)| {
            Some((format!("ST {}", format::elide(name, 6)), format!("{:+.2} mV", lead.st_mv?), false))
        });
        table(ui, "st", 2, st);
    }

    fn show_entries(&self, ui: &mut Ui, out: &mut Vec<Message>) {
        let entries = self.document.entries();
        if entries.is_empty() {
            ui.weak(if self.document.is_analysed() { "There are no episodes, gaps or marks." } else { "Analysing…" });
        }
        ui.spacing_mut().item_spacing.y = 1.0;
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, ENTRY_PT, entries.len(), |ui, rows| {
            for (index, entry) in rows.clone().zip(&entries[rows]) {
                let color = match entry.kind {
                    EntryKind::Rhythm => theme::RHYTHM,
                    EntryKind::Technical => theme::MUTED,
                    EntryKind::Remark | EntryKind::Note => theme::TEXT,
                };
                let length_s = (entry.samples.end - entry.samples.start) as f64 / self.rate_hz;
                let title = RichText::new(format::elide(&entry.title, 60)).color(theme::ui(color));
                let button = Button::selectable(
                    self.entry == Some(index),
                    (RichText::new(self.clock(entry.samples.start)).weak(), title),
                );
                let button = button.right_text(
                    RichText::new(if length_s > 0.0 { format::duration(length_s) } else { String::new() }).weak(),
                );
                let response = ui.add(button.truncate().min_size(vec2(ui.available_width(), ENTRY_PT)));
                out.extend(response.clicked().then(|| Do::VisitEntry(index).into()));
                response.context_menu(|ui| {
                    let (label, message) = match entry.kind {
                        EntryKind::Note => ("Delete this note", Do::Edit(Edit::RemoveNote(entry.samples.start))),
                        _ => ("Select this stretch", Do::Select(Some(entry.samples.clone()))),
                    };
                    out.extend(ui.button(label).clicked().then(|| message.into()));
                });
            }
        });
    }

    fn show_calipers(&self, ui: &mut Ui, out: &mut Vec<Message>) {
        for (switch, label) in [(Switch::Snap, "Snap to wave marks"), (Switch::March, "March across the strip")] {
            out.extend(ui.checkbox(&mut self.is_on(switch), label).changed().then(|| Do::Toggle(switch).into()));
        }
        ui.separator();
        let calipers = &self.document.edits().calipers;
        let gripped = self.grip.map_or(calipers.len().saturating_sub(1), |grip| grip.caliper);
        let partner = calipers.get(if gripped == 0 { 1 } else { gripped - 1 });
        match calipers.get(gripped).zip(partner).and_then(|(one, other)| corrected_qt_s([one, other], self.rate_hz)) {
            Some([bazett_s, fridericia_s]) => {
                ui.label(format!("QTc {:.0} ms (Bazett), {:.0} ms (Fridericia)", bazett_s * 1000.0, fridericia_s * 1000.0))
            }
            None => ui.weak("Drag with the right button to measure. A QT and then an RR give QTc. Comma and full stop nudge an end."),
        };
        for (index, caliper) in calipers.iter().enumerate() {
            let lane = self.browser.lanes().iter().find(|lane| lane.id == caliper.lead);
            ui.horizontal(|ui| {
                out.extend(
                    ui.add(Button::new("×").frame(false))
                        .clicked()
                        .then(|| Do::Edit(Edit::Caliper(index, None)).into()),
                );
                let text = reading(caliper, self.rate_hz, lane.is_some_and(|lane| lane.calibrated));
                let label = (RichText::new(self.clock(caliper.samples[0])).weak(), text);
                if ui.add(Button::selectable(self.grip.is_some() && index == gripped, label).truncate()).clicked() {
                    out.extend(
                        [Do::Visit(caliper.samples[0] as f64), Do::Grip(Some(Handle { caliper: index, end: 1 }))]
                            .map(Into::into),
                    );
                }
            });
        }
    }
}
