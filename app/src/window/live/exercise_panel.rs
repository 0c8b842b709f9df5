//! The exercise test's panel and charts.

use egui::{Button, DragValue, Grid, Id, Key, Rect, RichText, ScrollArea, TextEdit, Ui, UiBuilder, pos2, vec2};
use isoline_monitor::exercise::{Quantity, Series};

use super::Live;
use super::exercise::{ExerciseMessage as Do, Protocol, Test};
use crate::window::canvas::{Canvas, Ink};
use crate::window::chart::{Axis, Chart, time_ticks};
use crate::window::message::{LiveMessage, Message};
use crate::window::{format, theme};

const LEAST_CHART_S: f64 = 300.0;

impl From<Do> for Message {
    fn from(message: Do) -> Self {
        Self::Live(LiveMessage::Exercise(message))
    }
}

pub fn show(ui: &mut Ui, area: Rect, live: &Live, protocol: Protocol, out: &mut Vec<Message>) {
    ui.scope_builder(UiBuilder::new().max_rect(area.shrink(12.0)), |ui| {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match &live.test {
            None => {
                ui.heading("Exercise test");
                edit_protocol(ui, protocol, out);
                ui.weak("For a ramp, choose short stages. The test is recorded, and its thresholds are in the review.");
                let start = Button::new("Start the test").fill(theme::ui(theme::SELECTED));
                out.extend(ui.add_enabled(live.can_record(), start).clicked().then_some(Message::BeginExercise));
            }
            Some(test) => {
                show_stage(ui, live, test, &protocol, out);
                ui.separator();
                show_entries(ui, test, live.view.rate_hz(), out);
                ui.separator();
                ui.collapsing("Protocol", |ui| edit_protocol(ui, protocol, out));
            }
        });
    });
}

fn edit_protocol(ui: &mut Ui, before: Protocol, out: &mut Vec<Message>) {
    let mut it = before;
    Grid::new("protocol").spacing([16.0, 6.0]).show(ui, |ui| {
        for (label, value, range, unit) in [
            ("Rest", &mut it.rest_s, 0..=1800, " s"),
            ("First load", &mut it.first_load_w, 0..=1000, " W"),
            ("Each step", &mut it.step_w, 0..=200, " W"),
            ("Each stage", &mut it.stage_s, 5..=1800, " s"),
        ] {
            ui.weak(label);
            ui.add_sized([90.0, 24.0], DragValue::new(value).range(range).suffix(unit).update_while_editing(false));
            ui.end_row();
        }
    });
    out.extend((it != before).then(|| Do::SetProtocol(it).into()));
}

fn show_stage(ui: &mut Ui, live: &Live, test: &Test, protocol: &Protocol, out: &mut Vec<Message>) {
    let (now, rate_hz) = (live.view.end(), live.view.rate_hz());
    let clock = |from: u64, to: u64| format::clock(to.saturating_sub(from) as f64 / rate_hz);
    ui.heading(match test.stage {
        None => "Recovery".into(),
        Some(0) => "Rest".into(),
        Some(stage) => format!("Stage {stage}, {} W", format::whole(test.load_w())),
    });
    let (timer, meaning) = test
        .stage_end(protocol, rate_hz)
        .map_or((clock(test.stage_start, now), "so far"), |end| (clock(now, end), "left"));
    ui.horizontal(|ui| {
        ui.label(RichText::new(timer).size(44.0));
        ui.weak(format!("{meaning}\n{} in all", clock(test.start, now)));
    });
    ui.horizontal(|ui| {
        let steps =
            [("Next stage", Do::NextStage), ("Recovery", Do::Recover)].into_iter().filter(|_| test.stage.is_some());
        for (label, message) in steps.chain([("End", Do::End)]) {
            out.extend(ui.button(label).clicked().then(|| message.into()));
        }
    });
}

/// Gives the number once Enter is pressed on it.
fn number_field(ui: &mut Ui, id: Id, quantity: Quantity, stored: String) -> Option<f64> {
    let mut draft = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or(stored);
    let color = if draft.is_empty() || quantity.parse(&draft).is_some() { theme::TEXT } else { theme::RED };
    let field =
        ui.add_sized([56.0, 22.0], TextEdit::singleline(&mut draft).id(id).char_limit(8).text_color(theme::ui(color)));
    let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
    let value = quantity.parse(&draft).filter(|_| is_entered);
    if field.has_focus() || is_entered && value.is_none() {
        field.request_focus();
        ui.data_mut(|data| data.insert_temp(id, draft));
    }
    value
}

fn show_entries(ui: &mut Ui, test: &Test, rate_hz: f64, out: &mut Vec<Message>) {
    Grid::new("enter").spacing([10.0, 4.0]).show(ui, |ui| {
        for quantity in Quantity::ALL {
            ui.label(quantity.title());
            let value = number_field(ui, Id::unique(("new", quantity.title())), quantity, String::new());
            out.extend(value.map(|value| Do::Enter(quantity, Some(value), None).into()));
            ui.weak(format!("{}, then Enter", quantity.unit()));
            ui.end_row();
        }
    });
    ui.add_space(4.0);
    Grid::new("entered").spacing([8.0, 2.0]).show(ui, |ui| {
        for entry in test.entries.iter().rev().take(40) {
            let correct = |value| Do::Enter(entry.quantity, value, Some(entry.sample)).into();
            ui.weak(format::clock((entry.sample - test.start) as f64 / rate_hz));
            ui.weak(entry.quantity.title());
            let id = Id::unique((entry.sample, entry.quantity.title()));
            out.extend(number_field(ui, id, entry.quantity, entry.value.to_string()).map(|value| correct(Some(value))));
            out.extend(ui.add(Button::new("×").frame(false)).clicked().then(|| correct(None)));
            ui.end_row();
        }
    });
}

pub fn draw_trends(canvas: &mut Canvas, area: Rect, test: &Test, rate_hz: f64) {
    canvas.horizontal_rule(area.x_range(), area.top(), theme::RULE);
    let start_s = test.start as f64 / rate_hz;
    let x = Axis { low: 0.0, high: test.trends.last().map_or(0.0, |last| last.time_s - start_s).max(LEAST_CHART_S) };
    let size = area.size() / vec2(4.0, 2.0);
    for (index, series) in Series::ALL.iter().enumerate() {
        let tile = Rect::from_min_size(area.min + size * vec2((index % 4) as f32, (index / 4) as f32), size);
        let (plot, color) =
            (Rect::from_min_max(tile.min + vec2(40.0, 28.0), tile.max - vec2(12.0, 20.0)), theme::lead_color(index));
        canvas.text(series.title, tile.min + vec2(10.0, 13.0), Ink::new(11.5, theme::MUTED));
        let newest = test.trends.iter().rev().take(12).find_map(series.value);
        let newest = newest
            .map_or(format::ABSENT.into(), |value| format!("{value:.*}", if series.least_span <= 1.0 { 2 } else { 0 }));
        canvas.text(&newest, pos2(plot.right(), tile.top() + 13.0), Ink::new(14.0, color).bold().right());
        let Some(y) = Axis::around(test.trends.iter().filter_map(series.value), series.least_span) else { continue };
        let chart = Chart { area: plot, x, y: if series.key == "st_mv" { y } else { y.above_zero() } };
        chart.draw_y_axis(canvas, "", true);
        for (time_s, label) in time_ticks(0.0..x.high, x.high * 50.0 / f64::from(plot.width().max(1.0))).skip(1) {
            chart.draw_x_axis(canvas, [time_s].into_iter(), |_| label.clone());
        }
        for run in test.trends.split(|trend| (series.value)(trend).is_none()) {
            let points: Vec<_> =
                run.iter().filter_map(|trend| Some(chart.at(trend.time_s - start_s, (series.value)(trend)?))).collect();
            canvas.line(&points, 1.4, color);
        }
    }
}
