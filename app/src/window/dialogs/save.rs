//! A name for a new file: a recording, a report or a picture.

use std::path::{Path, PathBuf};

use egui::Ui;
use isoline_monitor::RecordTo;

use super::file_picker::{FilePicker, Purpose};
use super::{Dialog, confirm, heading, may_write};
use crate::window::message::Message;

#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Recording,
    Report { letter: bool },
    Picture,
}

pub struct SaveDialog {
    product: Product,
    file: FilePicker,
    overwrite: bool,
}

impl From<SaveDialog> for Dialog {
    fn from(dialog: SaveDialog) -> Self {
        Self::Save(dialog)
    }
}

impl SaveDialog {
    pub fn new(product: Product, suggestion: &Path) -> Self {
        let suggestion = std::path::absolute(suggestion).unwrap_or(suggestion.into());
        Self { product, file: FilePicker::new(Purpose::Save, &suggestion), overwrite: false }
    }

    pub(super) fn tick(&mut self) -> bool {
        self.file.tick()
    }

    fn path(&self, extensions: &[&str]) -> Option<PathBuf> {
        let path = self.file.path().filter(|path| !path.is_dir())?;
        let is_named =
            path.extension().is_some_and(|given| extensions.iter().any(|known| given.eq_ignore_ascii_case(known)));
        Some(if is_named { path } else { path.with_added_extension(extensions[0]) })
    }

    pub(super) fn show(&mut self, ui: &mut Ui, out: &mut Vec<Message>) {
        let (title, action, extensions): (_, _, &[_]) = match self.product {
            Product::Recording => ("Record as", "Record", &["h5", "hdf5"]),
            Product::Report { .. } => ("Report", "Write", &["pdf"]),
            Product::Picture => ("Save the view", "Save", &["png"]),
        };
        heading(ui, title, 560.0);
        self.file.show(ui, &format!("A new .{} file", extensions[0]));
        let path = self.path(extensions);
        let exists = path.as_ref().is_some_and(|path| path.exists());
        let may_write = may_write(ui, exists, &mut self.overwrite);
        match &mut self.product {
            Product::Recording => drop(ui.weak("Record will use this folder from now on.")),
            Product::Report { letter } => drop(ui.horizontal(|ui| {
                ui.radio_value(letter, false, "A4");
                ui.radio_value(letter, true, "Letter");
            })),
            Product::Picture => (),
        }
        if confirm(ui, action, path.is_some() && may_write, out) {
            out.extend(path.map(|path| Message::Save(self.product, RecordTo { path, overwrite: self.overwrite })));
        }
    }
}
