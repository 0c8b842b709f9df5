//! Go to a time.

use egui::{TextEdit, Ui};

use super::{Dialog, confirm, first_field, heading};
use crate::window::format;
use crate::window::message::Message;
use crate::window::review::ReviewMessage;

pub struct TimeDialog {
    pub text: String,
    pub duration_s: f64,
}

impl From<TimeDialog> for Dialog {
    fn from(dialog: TimeDialog) -> Self {
        Self::Time(dialog)
    }
}

impl TimeDialog {
    pub(super) fn show(&mut self, ui: &mut Ui, out: &mut Vec<Message>) {
        heading(ui, "Go to", 320.0);
        first_field(
            ui,
            TextEdit::singleline(&mut self.text).hint_text("Seconds, or such as 1:05:30").desired_width(f32::INFINITY),
        );
        ui.weak(format!("From 0:00 to {}", format::clock(self.duration_s)));
        let time_s = format::parse_clock(&self.text).ok().filter(|time_s| *time_s <= self.duration_s);
        if confirm(ui, "Go", time_s.is_some(), out) {
            out.extend(
                time_s.map(|time_s| ReviewMessage::VisitTime(time_s).into()).into_iter().chain([Message::CloseDialog]),
            );
        }
    }
}
