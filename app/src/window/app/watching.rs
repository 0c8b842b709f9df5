//! The messages that concern the central station.

use isoline_relay::Station;

use super::App;
use crate::window::keys::Screen;
use crate::window::settings::SettingsFile;
use crate::window::station::Ward;

impl App {
    pub fn station(station: Station, settings_file: SettingsFile) -> Self {
        Self { ward: Some(Ward::new(station)), ..Self::new(Screen::Station, settings_file) }
    }

    /// Says whether the picture changed.
    pub(super) fn tick_station(&mut self) -> bool {
        let Some(ward) = &mut self.ward else { return false };
        let high_alarms = ward.high_alarms();
        let (changed, news) = ward.tick();
        // A silence was not meant for the next bed's alarm, even of the same kind.
        if ward.high_alarms() > high_alarms && self.annunciator.silent_for_s().is_some() {
            self.annunciator.toggle_silence();
        }
        let changed = changed && self.screen == Screen::Station || !news.is_empty();
        news.into_iter().for_each(|message| self.notify(message.severity, message.text));
        changed
    }
}
