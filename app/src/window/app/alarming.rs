//! The monitor's alarms, which are shown and heard whichever screen is in front.

use std::time::Instant;

use super::App;
use crate::window::dialogs::Dialog;
use crate::window::live::Live;
use crate::window::message::AlarmMessage;
use crate::window::sound::Speaker;
use crate::window::station::Ward;

impl App {
    /// For a screenshot.
    pub fn without_tones(self) -> Self {
        Self { has_tones: false, ..self }
    }

    /// Says whether the picture changed.
    pub(super) fn tick_alarms(&mut self) -> bool {
        let alarms = self.live.as_ref().map(Live::alarms).or(self.ward.as_ref().map(Ward::alarms));
        let changed = self.annunciator.follow(alarms.unwrap_or_default(), Instant::now());
        let is_running = self.ward.is_some() || self.live.as_ref().is_some_and(|live| !live.is_over());
        if let Some(priority) = self.annunciator.take_tone().filter(|_| self.has_tones && is_running) {
            self.speaker = self.speaker.take().or_else(|| Speaker::open().ok());
            self.speaker.iter().for_each(|speaker| speaker.sound(priority));
            self.is_mute = self.speaker.is_none();
            return true;
        }
        changed
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn apply_to_alarms(&mut self, message: AlarmMessage) {
        match message {
            AlarmMessage::Acknowledge if self.ward.is_some() => {
                self.notify(isoline_monitor::Severity::Info, "An alarm is acknowledged at its bed.");
            }
            AlarmMessage::Acknowledge => {
                self.live.iter().for_each(|live| live.monitor().acknowledge_alarms());
                self.speaker.iter().for_each(Speaker::hush);
            }
            AlarmMessage::ToggleSilence => {
                self.annunciator.toggle_silence();
                self.speaker.iter().for_each(Speaker::hush);
            }
            AlarmMessage::ChooseLimits => self.dialog = Some(Dialog::Limits(self.settings.limits())),
            AlarmMessage::SetLimits(limits) => {
                self.settings.set_limits(limits);
                self.live.iter().for_each(|live| live.monitor().set_limits(limits));
            }
        }
    }
}
