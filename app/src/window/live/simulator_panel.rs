//! The panel of the simulated patient and the front-end bench. Changes take effect while the trace runs.

use egui::{CollapsingHeader, DragValue, Grid, Id, Rect, RichText, ScrollArea, TextEdit, Ui, UiBuilder, vec2};
use isoline_dsp::front_end::{FrontEnd, Stage};
use isoline_dsp::knob::Knob;
use isoline_dsp::synth::{Rhythm, Scenario, parse_script};
use isoline_monitor::Source;

use super::Live;
use crate::window::canvas::Canvas;
use crate::window::chart::{Axis, Chart};
use crate::window::frame::cut_bottom;
use crate::window::message::{LiveMessage, Message};
use crate::window::widgets::choose;
use crate::window::{format, theme};

const FIELD_PT: f32 = 236.0;
const RESPONSE_PT: f32 = 150.0;
const RESPONSE_POINTS: u32 = 500;

pub fn show(ui: &mut Ui, canvas: &mut Canvas, mut area: Rect, live: &Live, out: &mut Vec<Message>) {
    let design = live.front_end.as_ref().map(|design| design.get());
    if let Some(design) = &design {
        response(ui, canvas, cut_bottom(&mut area, RESPONSE_PT), design);
    }
    ui.scope_builder(UiBuilder::new().max_rect(area.shrink(12.0)), |ui| {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            if live.source == Source::Simulator {
                let (before, mut scenario) = (live.scenario.get(), live.scenario.get());
                patient(ui, &mut scenario);
                out.extend((scenario != before).then(|| Message::Live(LiveMessage::Simulate(Box::new(scenario)))));
                ui.separator();
            }
            let mut edited = design;
            bench(ui, &mut edited, live);
            out.extend((edited != design).then(|| Message::Live(LiveMessage::SetFrontEnd(edited.map(Box::new)))));
        });
    });
}

/// The knobs that shape a rhythm, and so stand right under its name.
fn main_flags(rhythm: Rhythm) -> &'static [&'static str] {
    match rhythm {
        Rhythm::Vf | Rhythm::Asystole | Rhythm::Impulse => &[],
        Rhythm::Exercise => &["bpm", "peak-bpm", "ramp-s"],
        Rhythm::Square | Rhythm::Sine | Rhythm::Triangle => &["signal-hz", "signal-mv"],
        Rhythm::Sweep => &["ramp-s", "signal-mv"],
        Rhythm::TallT => &["bpm", "signal-mv"],
        _ => &["bpm"],
    }
}

fn patient(ui: &mut Ui, scenario: &mut Scenario) {
    let is_scripted = !scenario.script.is_empty() || scenario.beats_s.is_some();
    let (current, title) = (Some(scenario.rhythm).filter(|_| !is_scripted), Rhythm::title);
    let label = |rhythm: Option<Rhythm>| rhythm.map_or("As scripted", title).into();
    if let Some(Some(rhythm)) = choose(ui, "rhythm", FIELD_PT, current, Rhythm::ALL.map(Some), label) {
        (scenario.rhythm, scenario.patient.bpm) = (rhythm, rhythm.usual_bpm());
        (scenario.script, scenario.beats_s) = (Vec::new(), None);
    }
    let flags = main_flags(if is_scripted { Rhythm::Sinus } else { scenario.rhythm });
    let all = [Scenario::RATE].into_iter().chain(Scenario::PATIENT).chain(Scenario::SIGNAL);
    let main: Vec<_> = all.filter(|knob| flags.contains(&knob.flag)).collect();
    knobs(ui, "main", &main, scenario);
    ui.collapsing("Waves and breathing", |ui| knobs(ui, "waves", &Scenario::PATIENT, scenario));
    ui.collapsing("Faults", |ui| {
        knobs(ui, "faults", &Scenario::FAULTS, scenario);
        ui.checkbox(&mut scenario.faults.lead_off, "Lead off");
    });
    ui.collapsing("Script", |ui| {
        let id = Id::unique("script");
        let mut text = ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_default();
        ui.add(TextEdit::multiline(&mut text).hint_text("sinus 20, af 30 110, vf 10").desired_rows(2));
        match parse_script(&text) {
            Ok(steps) if ui.button("Run").clicked() => (scenario.script, scenario.beats_s) = (steps, None),
            Ok(_) => (),
            Err(problem) => drop(ui.small(problem)),
        }
        ui.data_mut(|data| data.insert_temp(id, text));
    });
}

fn bench(ui: &mut Ui, design: &mut Option<FrontEnd>, live: &Live) {
    // Putting the bench in or taking it out changes the leads, so the source starts again.
    let may_restart = !live.is_recording() && matches!(live.source, Source::Simulator | Source::Recording(_));
    let label = |design: Option<FrontEnd>| match FrontEnd::PRESETS.iter().find(|preset| Some(preset.1) == design) {
        Some((name, _)) => format!("Front end: {name}"),
        None => if design.is_some() { "Front end: edited" } else { "No front end" }.into(),
    };
    let choices = may_restart.then_some(None).into_iter().chain(FrontEnd::PRESETS.map(|preset| Some(preset.1)));
    if may_restart || design.is_some() {
        *design = choose(ui, "front end", FIELD_PT, *design, choices, label).unwrap_or(*design);
    } else {
        ui.small("A front end cannot be added during a recording, or to a device. Start with --front-end.");
    }
    let Some(design) = design else { return };
    for stage in Stage::ALL {
        let state = if design.bypassed[stage as usize] { ", bypassed" } else { "" };
        let header = CollapsingHeader::new(format!("{}{state}", stage.title())).id_salt(stage.title());
        header.default_open(stage == Stage::HighPass).show(ui, |ui| {
            ui.checkbox(&mut design.bypassed[stage as usize], "Bypass");
            knobs(ui, stage.title(), stage.knobs(), design);
        });
    }
}

fn knobs<'a, T: 'a>(ui: &mut Ui, id: &str, knobs: impl IntoIterator<Item = &'a Knob<T>>, of: &mut T) {
    Grid::new(id).min_col_width(80.0).spacing([8.0, 4.0]).show(ui, |ui| {
        for knob in knobs {
            ui.label(RichText::new(knob.title).weak());
            let mut value = knob.get(of);
            let speed = (value.abs() / 200.0).max(((knob.range.end() - knob.range.start()) / 2000.0).min(0.05));
            let field = DragValue::new(&mut value).range(knob.range.clone()).speed(speed);
            let field = field.custom_formatter(|value, _| ((value * 1000.0).round() / 1000.0).to_string());
            if ui.add(field.suffix(format!(" {}", knob.unit))).changed() {
                knob.set(of, value);
            }
            ui.end_row();
        }
    });
}

/// Decibels against the decades of frequency.
fn response(ui: &Ui, canvas: &mut Canvas, area: Rect, design: &FrontEnd) {
    let plot = Rect::from_min_max(area.min + vec2(52.0, 28.0), area.max - vec2(14.0, 24.0));
    let chart = Chart { area: plot, x: Axis { low: -2.0, high: 3.0 }, y: Axis { low: -40.0, high: 3.0 } };
    canvas.horizontal_rule(area.x_range(), area.top(), theme::RULE);
    let title = format!("Response in Hz, about a gain of {:.0}", design.gain());
    canvas.text(&title, area.min + vec2(12.0, 14.0), crate::window::chart::TICK);
    chart.draw_y_axis(canvas, " dB", true);
    chart.draw_x_axis(canvas, chart.x.multiples(1.0), |decade| format::short(10f64.powf(decade)));
    let point = |step| {
        let decade = egui::lerp(chart.x.low..=chart.x.high, f64::from(step) / f64::from(RESPONSE_POINTS));
        chart.at(decade, design.response_db(10f64.powf(decade)).max(chart.y.low))
    };
    ui.painter().line((0..=RESPONSE_POINTS).map(point).collect(), egui::Stroke::new(1.5, theme::ui(theme::HEART)));
}
