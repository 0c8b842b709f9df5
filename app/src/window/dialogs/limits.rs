//! The heart rates beyond which an alarm is raised.

use egui::{Slider, Ui};
use isoline_monitor::Limits;

use super::{confirm, heading};
use crate::window::message::{AlarmMessage, Message};

pub(super) fn show(ui: &mut Ui, limits: &mut Limits, out: &mut Vec<Message>) {
    heading(ui, "Alarm limits", 380.0);
    ui.add(Slider::new(&mut limits.high_bpm, Limits::RANGE_BPM).suffix(" bpm").text("High"));
    ui.add(Slider::new(&mut limits.low_bpm, Limits::RANGE_BPM).suffix(" bpm").text("Low"));
    ui.weak(if limits.is_valid() {
        "Asystole, VF and VT raise an alarm whatever the limits."
    } else {
        "The low limit must be below the high one."
    });
    if confirm(ui, "Set", limits.is_valid(), out) {
        out.extend([Message::Alarm(AlarmMessage::SetLimits(*limits)), Message::CloseDialog]);
    }
}
