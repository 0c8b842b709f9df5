//! The device picker. It only lists ports: none is opened until the user chooses it.

use std::path::Path;
use std::time::{Duration, Instant};

use egui::{Button, CollapsingHeader, Grid, TextEdit, Ui};
use isoline_acquisition::{Protocol, list_ports};
use isoline_monitor::{Source, SourceOptions};

use super::file_picker::{FilePicker, Purpose};
use super::{Dialog, confirm, heading};
use crate::window::message::Message;
use crate::window::{theme, widgets};

const RESCAN_AFTER: Duration = Duration::from_millis(700);
const SIMULATORS: [(&str, usize); 2] = [("Simulator, 3 leads", 3), ("Simulator, 12 leads", 12)];

pub struct SourceDialog {
    /// Path and description.
    ports: Vec<(String, String)>,
    scanned_at: Instant,
    other: FilePicker,
    protocol: Option<Protocol>,
    baud: String,
    rate: String,
    channels: String,
    problem: Option<String>,
}

impl From<SourceDialog> for Dialog {
    fn from(dialog: SourceDialog) -> Self {
        Self::Source(Box::new(dialog))
    }
}

fn scan() -> Vec<(String, String)> {
    list_ports().into_iter().map(|port| (port.path, port.description)).collect()
}

/// The number in an optional field.
fn number<T: std::str::FromStr + PartialOrd + Default>(text: &str, what: &str) -> Result<Option<T>, String> {
    let text = text.trim();
    let parsed = text.replace(',', ".").parse().ok().filter(|number| *number > T::default());
    if text.is_empty() || parsed.is_some() {
        Ok(parsed)
    } else {
        Err(format!("\"{text}\" is not a {what}. Type a number above zero, or leave it empty."))
    }
}

impl SourceDialog {
    pub fn new(current: &Source) -> Self {
        let path = match current {
            Source::Simulator => Path::new(""),
            Source::Port(port) => Path::new(port),
            Source::Recording(path) | Source::Capture(path) => path,
        };
        Self {
            ports: scan(),
            scanned_at: Instant::now(),
            other: FilePicker::new(Purpose::Open, path),
            protocol: None,
            baud: String::new(),
            rate: String::new(),
            channels: String::new(),
            problem: None,
        }
    }

    pub(super) fn tick(&mut self) -> bool {
        let mut changed = self.other.tick();
        if self.scanned_at.elapsed() > RESCAN_AFTER {
            let ports = scan();
            changed |= ports != self.ports;
            (self.ports, self.scanned_at) = (ports, Instant::now());
        }
        changed
    }

    fn connect(&self, to: &str) -> Result<Message, String> {
        let options = SourceOptions {
            protocol: self.protocol,
            baud: number(&self.baud, "baud rate")?,
            rate_hz: number(&self.rate, "sample rate")?,
            channels: number(&self.channels, "count of channels")?,
            ..SourceOptions::default()
        };
        let source = Source::resolve(to, &options).map_err(|error| error.to_string())?;
        Ok(Message::Connect(source, options))
    }

    pub(super) fn show(&mut self, ui: &mut Ui, out: &mut Vec<Message>) {
        heading(ui, "Choose a device", 500.0);
        let mut chosen = None;
        for (path, description) in &self.ports {
            let button = Button::new(path).right_text(egui::RichText::new(description).weak()).truncate();
            if ui.add(button.min_size(egui::vec2(ui.available_width(), 32.0))).clicked() {
                chosen = Some(path.clone());
            }
        }
        if self.ports.is_empty() {
            ui.weak("No serial port was found. Plug in a board, and it appears here.");
        }
        ui.horizontal(|ui| {
            for (label, leads) in SIMULATORS {
                if ui.button(label).clicked() {
                    let options = SourceOptions { channels: Some(leads), ..SourceOptions::default() };
                    out.push(Message::Connect(Source::Simulator, options));
                }
            }
        });
        ui.separator();
        self.other.show(ui, "Another port, or a recording to replay");
        CollapsingHeader::new("If it is not recognised").show(ui, |ui| self.show_options(ui));
        if let Some(problem) = &self.problem {
            ui.colored_label(theme::ui(theme::RED), problem);
        }
        if confirm(ui, "Connect", !self.other.text.trim().is_empty(), out) {
            let file = self.other.path().filter(|path| path.is_file());
            chosen = Some(file.map_or_else(|| self.other.text.trim().into(), |path| path.display().to_string()));
        }
        match chosen.map(|to| self.connect(&to)) {
            Some(Ok(message)) => out.push(message),
            Some(Err(problem)) => self.problem = Some(problem),
            None => (),
        }
    }

    fn show_options(&mut self, ui: &mut Ui) {
        Grid::new("options").show(ui, |ui| {
            ui.label("Protocol");
            let protocols = [None].into_iter().chain(Protocol::ALL.into_iter().map(Some));
            let name = |protocol: Option<Protocol>| protocol.map_or("automatic".into(), |known| known.to_string());
            let choice = widgets::choose(ui, "protocol", 140.0, self.protocol, protocols, name);
            self.protocol = choice.unwrap_or(self.protocol);
            ui.end_row();
            for (label, text) in
                [("Baud rate", &mut self.baud), ("Samples a second", &mut self.rate), ("Channels", &mut self.channels)]
            {
                ui.label(label);
                ui.add(TextEdit::singleline(text).hint_text("automatic").desired_width(132.0));
                ui.end_row();
            }
        });
    }
}
