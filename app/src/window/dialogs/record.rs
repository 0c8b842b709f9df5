//! Record as: a recording under a name of the user's choice.

use std::path::Path;

use egui::Ui;
use isoline_monitor::RecordTo;

use super::file_picker::{FilePicker, Purpose};
use super::{Dialog, confirm, heading};
use crate::window::message::Message;

pub struct RecordDialog {
    file: FilePicker,
    overwrite: bool,
}

impl From<RecordDialog> for Dialog {
    fn from(dialog: RecordDialog) -> Self {
        Self::Record(dialog)
    }
}

impl RecordDialog {
    pub fn new(suggestion: &Path) -> Self {
        Self { file: FilePicker::new(Purpose::Save, suggestion), overwrite: false }
    }

    pub(super) fn tick(&mut self) -> bool {
        self.file.tick()
    }

    pub(super) fn show(&mut self, ui: &mut Ui, out: &mut Vec<Message>) {
        heading(ui, "Record as", 560.0);
        self.file.show(ui, "A new .h5 file");
        let path = self.file.path().filter(|path| !path.is_dir()).map(|path| {
            let named = path.extension().is_some_and(|extension| extension == "h5" || extension == "hdf5");
            if named { path } else { path.with_added_extension("h5") }
        });
        let exists = path.as_ref().is_some_and(|path| path.exists());
        self.overwrite &= exists;
        if exists {
            ui.checkbox(&mut self.overwrite, "That file exists. Replace it");
        }
        ui.weak("Record will use this folder from now on.");
        if confirm(ui, "Record", path.is_some() && exists == self.overwrite, out) {
            out.extend(path.map(|path| Message::Record(RecordTo { path, overwrite: self.overwrite })));
        }
    }
}
