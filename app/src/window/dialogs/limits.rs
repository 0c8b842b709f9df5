//! The heart rates beyond which an alarm is raised.

use egui::{Grid, Slider, Ui};
use isoline_monitor::Limits;

use super::{confirm, heading};
use crate::window::message::{AlarmMessage, Message};

pub(super) fn show(ui: &mut Ui, limits: &mut Limits, out: &mut Vec<Message>) {
    heading(ui, "Alarm limits", 380.0);
    ui.spacing_mut().slider_width = 230.0;
    Grid::new("limits").spacing([12.0, 6.0]).show(ui, |ui| {
        for (label, limit) in [("High", &mut limits.high_bpm), ("Low", &mut limits.low_bpm)] {
            ui.label(label);
            ui.add(Slider::new(limit, Limits::RANGE_BPM).suffix(" bpm"));
            ui.end_row();
        }
    });
    ui.weak(if limits.is_valid() {
        "Asystole, VF and VT raise an alarm whatever the limits."
    } else {
        "The low limit must be below the high one."
    });
    if confirm(ui, "Set", limits.is_valid(), out) {
        out.extend([Message::Alarm(AlarmMessage::SetLimits(*limits)), Message::CloseDialog]);
    }
}
