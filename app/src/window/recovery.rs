//! The offer, at start, to recover the recordings that a crash left unfinished.

use std::path::Path;

use isoline_monitor::Severity;

use super::message::{FileMessage, Message};

pub fn search(folder: &Path) -> Vec<Message> {
    let found = isoline_monitor::unfinished_recordings(folder);
    if found.is_empty() { Vec::new() } else { vec![FileMessage::OfferRecovery(found).into()] }
}

pub fn offer_text(paths: &[impl AsRef<Path>]) -> String {
    match paths {
        [only] => format!("{} was left unfinished.", only.as_ref().display()),
        _ => format!("{} recordings were left unfinished.", paths.len()),
    }
}

/// Opening a file is what recovers it.
pub fn recover(path: &Path) -> Vec<Message> {
    match isoline_recording::open(path, &Default::default()) {
        Ok(recording) => {
            recording.warnings().iter().map(|told| Message::Notify(Severity::Warning, told.clone())).collect()
        }
        Err(error) => vec![Message::Notify(Severity::Error, error.to_string())],
    }
}
