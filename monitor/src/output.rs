//! The file that a recording goes to, and the checks that it passes before any time is spent.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::{Error, Source};

/// Extensions that promise something other than HDF5.
const OTHER_FORMATS: [&str; 14] =
    ["atr", "bdf", "csv", "dat", "edf", "hea", "json", "mat", "npy", "pdf", "png", "tsv", "txt", "wav"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordTo {
    pub path: PathBuf,
    pub overwrite: bool,
}

impl RecordTo {
    /// Finds out whether a recording of `source` can go here, and leaves the disk as it was.
    pub fn check(&self, source: &Source) -> Result<(), Error> {
        let path = &self.path;
        let unwritable = |cause| Error::Unwritable { path: path.clone(), cause };
        if source.path().is_some_and(|input| is_same_file(input, path)) {
            return Err(Error::OutputIsInput(path.clone()));
        }
        match fs::metadata(path) {
            Ok(metadata) if !metadata.is_file() => return Err(Error::OutputNotAFile(path.clone())),
            Ok(_) if is_part_of_record(source, path) => return Err(Error::OutputIsInput(path.clone())),
            Ok(_) if !self.overwrite => return Err(Error::OutputExists(path.clone())),
            Ok(_) => drop(fs::OpenOptions::new().write(true).open(path).map_err(unwritable)?),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(unwritable(cause)),
        }
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::OutputNotAFile(path.clone()));
        }
        if OTHER_FORMATS.iter().any(|other| has_extension(path, other)) {
            return Err(Error::OutputFormat(path.clone()));
        }
        tempfile::tempfile_in(folder_of(path)).map(drop).map_err(unwritable)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// A WFDB record is several files: the header, and those that it names at the start of a line.
fn is_part_of_record(source: &Source, path: &Path) -> bool {
    let Source::Recording(input) = source else { return false };
    let header = input.with_extension("hea");
    let Ok(text) = fs::read(&header) else { return false };
    let text = String::from_utf8_lossy(&text);
    let mut named = text.lines().filter_map(|line| line.split_whitespace().next());
    is_same_file(&header, path) || named.any(|name| is_same_file(&folder_of(&header).join(name), path))
}

/// Sees through symbolic and hard links.
#[cfg(unix)]
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

#[cfg(not(unix))]
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}
