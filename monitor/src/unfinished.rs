//! Finds the recordings that a dead recorder left.
//!
//! Each file that is being written has a symbolic link in the user's state folder. The register is only a hint:
//! failing to keep it is never an error, and each file is asked whether it is unfinished.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;

use isoline_recording::needs_recovery;

/// How long a link that leads to nothing unfinished is kept: its disk may only be unplugged.
const KEEP_LINKS: Duration = Duration::from_secs(90 * 24 * 3600);

/// The recordings whose recorder died, wherever they were written, and any others in the folder `also_in`.
/// [`isoline_recording::open`] recovers one. This reads the disk, but never waits for the HDF5 library.
pub fn unfinished_recordings(also_in: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for link in register().iter().flat_map(|register| files_in(register)) {
        let Ok(recording) = fs::read_link(&link) else { continue };
        let age = link.symlink_metadata().ok().and_then(|link| link.modified().ok()?.elapsed().ok());
        if needs_recovery(&recording) {
            found.push(recording);
        } else if age.is_some_and(|age| age > KEEP_LINKS) {
            fs::remove_file(link).ok();
        }
    }
    let is_hidden = |path: &Path| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let others = files_in(also_in).filter(|path| !is_hidden(path) && needs_recovery(path));
    found.extend(others.filter_map(|path| path.canonicalize().ok()));
    found.sort();
    found.dedup();
    found
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn register() -> Option<PathBuf> {
    Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("isoline/recordings"))
}

/// A file's place in the register.
pub(crate) struct Entry {
    recording: PathBuf,
    link: Option<PathBuf>,
}

impl Entry {
    pub fn new(recording: &Path) -> Self {
        let mut name = DefaultHasher::new();
        recording.hash(&mut name);
        let register = register().filter(|register| fs::create_dir_all(register).is_ok());
        let link = register.map(|register| register.join(format!("{:016x}", name.finish())));
        if let Some(link) = &link {
            fs::remove_file(link).ok();
            isoline_platform::disk::symlink(recording, link).ok();
        }
        Self { recording: recording.into(), link }
    }

    pub fn recording(&self) -> &Path {
        &self.recording
    }

    /// It stays if a failing disk left the file unfinished.
    pub fn close(self) {
        if let Some(link) = self.link.filter(|_| !needs_recovery(&self.recording)) {
            fs::remove_file(link).ok();
        }
    }
}
