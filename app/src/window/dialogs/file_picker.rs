//! A path that can be typed, or chosen in the system's file dialog. Typing is always there, because a system
//! with no dialog answers just as Cancel does.

use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use egui::{Button, TextEdit, Ui};

#[derive(Clone, Copy)]
pub enum Purpose {
    Open,
    Save,
}

pub struct FilePicker {
    pub text: String,
    purpose: Purpose,
    /// Where to browse while nothing is typed.
    folder: Option<PathBuf>,
    /// The system's dialog waits on its own thread, so that the scope keeps running.
    browsing: Option<JoinHandle<Option<PathBuf>>>,
}

impl FilePicker {
    pub fn new(purpose: Purpose, path: &Path) -> Self {
        Self { text: path.display().to_string(), purpose, folder: None, browsing: None }
    }

    pub fn starting_in(self, folder: &Path) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// `None` while nothing is typed.
    pub fn path(&self) -> Option<PathBuf> {
        let text = self.text.trim();
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
        in_home.or_else(|| std::path::absolute(text).ok())
    }

    /// Says whether the system's dialog has just closed.
    pub fn tick(&mut self) -> bool {
        let Some(closed) = self.browsing.take_if(|dialog| dialog.is_finished()) else { return false };
        if let Ok(Some(path)) = closed.join() {
            self.text = path.display().to_string();
        }
        true
    }

    pub fn show(&mut self, ui: &mut Ui, hint: &str) {
        ui.horizontal(|ui| {
            let width = ui.available_width() - 90.0;
            super::first_field(ui, TextEdit::singleline(&mut self.text).hint_text(hint).desired_width(width));
            if ui.add_enabled(self.browsing.is_none(), Button::new("Browse…")).clicked() {
                let (purpose, path) = (self.purpose, self.path().or(self.folder.clone()));
                self.browsing = Some(std::thread::spawn(move || browse(purpose, path)));
            }
        });
    }
}

fn browse(purpose: Purpose, start: Option<PathBuf>) -> Option<PathBuf> {
    let mut dialog = rfd::FileDialog::new();
    if let Some(folder) = start.iter().flat_map(|path| path.ancestors()).find(|folder| folder.is_dir()) {
        dialog = dialog.set_directory(folder);
    }
    match purpose {
        Purpose::Open => dialog.pick_file(),
        Purpose::Save => {
            let name = start.as_deref().and_then(Path::file_name).unwrap_or_default();
            dialog.set_file_name(name.to_string_lossy()).save_file()
        }
    }
}
